#include "lib/support/log.h"

#include "lib/support/append.h"
#include "lib/support/clock.h"
#include "lib/support/escape.h"
#include "lib/support/spool.h"

#include <errno.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define BACKLOG_ENTRIES 256
#define REPEAT_NS (10 * NS_PER_S)

static enum boosted_log_level max_level = BOOSTED_LOG_INFO;
static struct spool *_Atomic background;
static atomic_uint dropped;
static bool (*background_sink)(const struct log_entry *entry);
static pthread_mutex_t history_mutex = PTHREAD_MUTEX_INITIALIZER;
static struct log_entry history[LOG_HISTORY];
static uint64_t history_count;

static void print(const struct log_entry *entry)
{
    static const char *const labels[] = {"error: ", "warning: ", ""};
    char line[sizeof *entry + 64] = "";

    append(line, sizeof line, "%s: %s%s%s%s\n", program_invocation_short_name, labels[entry->level],
           entry->subject, entry->subject[0] ? ": " : "", entry->text);
    /* Not stdio: a thread that is stuck holding its lock would keep the program from exiting. */
    if (write(STDERR_FILENO, line, strlen(line)) < 0) {
        return; /* there is nowhere left to say so */
    }
}

static void drain(void *context, const void *records, size_t count)
{
    const struct log_entry *entries = records;

    (void)context;
    for (size_t i = 0; i < count; i++) {
        if (!background_sink || !background_sink(&entries[i])) {
            print(&entries[i]);
        }
    }
    const unsigned lost = atomic_exchange(&dropped, 0);
    if (lost > 0) {
        struct log_entry notice = {.level = BOOSTED_LOG_WARNING};

        append(notice.text, sizeof notice.text, "dropped %u messages that nobody was reading",
               lost);
        print(&notice);
    }
}

void log_write(enum boosted_log_level level, const char *subject, const char *format, ...)
{
    struct spool *spool = background;
    struct log_entry entry = {wall_ns(), level};
    char text[sizeof entry.text];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    escape_text(entry.subject, sizeof entry.subject, subject ? subject : "");
    escape_text(entry.text, sizeof entry.text, text);
    pthread_mutex_lock(&history_mutex);
    history[history_count++ % LOG_HISTORY] = entry;
    pthread_mutex_unlock(&history_mutex);
    if (level > max_level) {
        return;
    }
    if (!spool) {
        print(&entry);
    } else if (!spool_put(spool, &entry)) {
        dropped++;
    }
}

size_t log_history(struct log_entry entries[LOG_HISTORY])
{
    pthread_mutex_lock(&history_mutex);
    const size_t count = history_count < LOG_HISTORY ? (size_t)history_count : LOG_HISTORY;
    for (size_t i = 0; i < count; i++) {
        entries[i] = history[(history_count - count + i) % LOG_HISTORY];
    }
    pthread_mutex_unlock(&history_mutex);
    return count;
}

void log_set_level(enum boosted_log_level level)
{
    max_level = level;
}

bool log_is_due(int64_t *next_ns)
{
    const int64_t now_ns = monotonic_ns();

    if (now_ns < *next_ns) {
        return false;
    }
    *next_ns = now_ns + REPEAT_NS;
    return true;
}

bool log_start_background(bool (*sink)(const struct log_entry *entry), struct error *error)
{
    const struct spool_options options = {
        .record_size = sizeof(struct log_entry),
        .capacity = BACKLOG_ENTRIES,
        .drain = drain,
    };

    background_sink = sink;
    background = spool_open(&options, error);
    return background != NULL;
}

void log_stop_background(void)
{
    struct spool *spool = atomic_exchange(&background, NULL);

    if (spool && !spool_close(spool)) {
        background = spool; /* standard error is stuck, so a direct write would hang */
    }
}
