#include "boostedd/supervisor.h"

#include "boostedd/control/status.h"
#include "lib/support/append.h"
#include "lib/support/json.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>
#define SD_JOURNAL_SUPPRESS_LOCATION
#include <systemd/sd-journal.h>

#define STATUS_PERIOD_S 1.0

static void append_parts(char *line, size_t size, json_t *parts)
{
    json_t *part;
    size_t index;

    json_array_foreach (parts, index, part) {
        const char *state = json_string_value(json_object_get(part, "state"));
        json_t *pack = json_object_get(part, "pack");

        append(line, size, "%s%s %s", line[0] ? "; " : "", text_in(part, "name"),
               state ? state : "running");
        if (json_object_get(pack, "soc")) {
            append(line, size, ", %d %%", (int)json_integer_value(json_object_get(pack, "soc")));
        }
        if (json_object_get(pack, "values")) {
            append(line, size, " (%s)", text_in(pack, "values"));
        }
    }
}

static void report(struct supervisor *supervisor)
{
    char line[sizeof supervisor->status] = "";
    json_t *status = json_object();

    describe_daemon(supervisor->daemon, status);
    append_parts(line, sizeof line, json_object_get(status, "buses"));
    append_parts(line, sizeof line, json_object_get(status, "profiles"));
    json_decref(status);
    append(line, sizeof line, "%s", line[0] ? "" : "no profiles are set");
    if (strcmp(line, supervisor->status) != 0) {
        memcpy(supervisor->status, line, sizeof line);
        sd_notifyf(0, "STATUS=%s", line);
    }
}

/* From the loop, so that the watchdog bites when the loop is stuck. */
static void on_tick(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)loop;
    (void)events;
    sd_notify(0, "WATCHDOG=1");
    report(watcher->data);
}

void supervisor_ready(struct supervisor *supervisor, const struct daemon *daemon)
{
    uint64_t watchdog_us = 0;

    if (!getenv("NOTIFY_SOCKET")) {
        return;
    }
    const double quarter_s =
        sd_watchdog_enabled(0, &watchdog_us) > 0 ? (double)watchdog_us / 4e6 : STATUS_PERIOD_S;
    supervisor->daemon = daemon;
    ev_timer_init(&supervisor->tick, on_tick, 0,
                  quarter_s < STATUS_PERIOD_S ? quarter_s : STATUS_PERIOD_S);
    supervisor->tick.data = supervisor;
    ev_timer_start(daemon->loop, &supervisor->tick);
    report(supervisor);
    sd_notify(0, "READY=1");
}

void supervisor_reloading(bool reloading)
{
    sd_notifyf(0, "%s=1\nMONOTONIC_USEC=%lld", reloading ? "RELOADING" : "READY",
               (long long)(monotonic_ns() / NS_PER_US));
}

void supervisor_stopping(struct supervisor *supervisor)
{
    if (supervisor->daemon) {
        ev_timer_stop(supervisor->daemon->loop, &supervisor->tick);
        sd_notify(0, "STOPPING=1");
    }
}

bool journal_is_listening(void)
{
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat file;
    char ours[48];

    return stream && fstat(STDERR_FILENO, &file) == 0 &&
           snprintf(ours, sizeof ours, "%llu:%llu", (unsigned long long)file.st_dev,
                    (unsigned long long)file.st_ino) > 0 &&
           strcmp(stream, ours) == 0;
}

bool journal_write(const struct log_entry *entry)
{
    static const int priorities[] = {LOG_ERR, LOG_WARNING, LOG_INFO};

    return sd_journal_send("MESSAGE=%s%s%s", entry->subject, entry->subject[0] ? ": " : "",
                           entry->text, "PRIORITY=%d", priorities[entry->level],
                           "SYSLOG_IDENTIFIER=boostedd", "BOOSTEDD_SUBJECT=%s", entry->subject,
                           NULL) == 0;
}
