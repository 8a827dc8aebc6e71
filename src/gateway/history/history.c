#include "gateway/history/history.h"

#include "gateway/history/archive.h"
#include "lib/support/append.h"
#include "lib/support/clock.h"
#include "lib/support/json.h"
#include "lib/support/log.h"
#include "lib/support/memory.h"
#include "lib/support/worker.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_NOTES 2048
#define MAX_RENAMES 32
#define MAX_QUERIES 64
#define SAVE_EVERY_S 60

struct note {
    char id[BATTERY_ID_SIZE];
    struct moment when;
    struct reading reading;
};

struct rename {
    char id[BATTERY_ID_SIZE];
    char new_id[BATTERY_ID_SIZE];
};

struct query {
    char id[BATTERY_ID_SIZE];
    int64_t span_s;
    enum history_format format;
    void (*done)(void *context, char *body, size_t size);
    void *context;
    char *body;
    size_t size;
};

struct history {
    struct ev_loop *loop;
    ev_async on_answers;
    ev_timer on_minute;
    json_t *noted_ids; /* the batteries that have a reading in this slot */
    int64_t slot;
    uint64_t dropped;
    int64_t next_warning_ns;
    int64_t opened_ns;
    int folder_lock;
    bool is_closing;

    struct archive *archive; /* the thread's */
    struct worker worker;

    /* The rest is guarded by the worker's lock. The counts only grow, and index the two rings. */
    struct note notes[MAX_NOTES];
    struct query queries[MAX_QUERIES];
    uint64_t noted, added, asked, answered, delivered;
    bool should_save;
    struct rename renames[MAX_RENAMES];
    uint64_t renames_asked, renames_done;
};

static struct moment now_of(const struct history *history)
{
    /* Unlike the monotonic clock, this one goes on while a laptop sleeps. */
    return (struct moment){(clock_ns(CLOCK_BOOTTIME) - history->opened_ns) / NS_PER_S, wall_s()};
}

static void answer(struct history *history, struct query *query)
{
    FILE *out = is_battery_id(query->id) ? open_memstream(&query->body, &query->size) : NULL;

    if (out) {
        const bool is_whole = archive_report(history->archive, now_of(history), query->id,
                                             query->span_s, query->format == HISTORY_CSV, out) &&
                              !ferror(out);

        if (fclose(out) != 0 || !is_whole) {
            free(query->body);
            query->body = NULL;
            query->size = 0;
        }
    }
}

static void *work(void *context)
{
    struct history *history = context;

    worker_lock(&history->worker);
    for (;;) {
        if (history->should_save) {
            history->should_save = false;
            worker_unlock(&history->worker);
            archive_save(history->archive, now_of(history));
            worker_lock(&history->worker);
        } else if (history->added < history->noted) {
            const struct note note = history->notes[history->added++ % MAX_NOTES];

            worker_unlock(&history->worker);
            archive_add(history->archive, note.when, note.id, &note.reading);
            worker_lock(&history->worker);
        } else if (history->renames_done < history->renames_asked) {
            const struct rename rename = history->renames[history->renames_done++ % MAX_RENAMES];

            worker_unlock(&history->worker);
            archive_rename(history->archive, now_of(history), rename.id, rename.new_id);
            worker_lock(&history->worker);
        } else if (history->worker.stopping) {
            break;
        } else if (history->answered < history->asked) {
            worker_unlock(&history->worker);
            answer(history, &history->queries[history->answered % MAX_QUERIES]);
            worker_lock(&history->worker);
            history->answered++;
            ev_async_send(history->loop, &history->on_answers);
        } else {
            worker_wait(&history->worker, NEVER_NS);
        }
    }
    worker_unlock(&history->worker);
    return NULL;
}

/* The signal comes second, so that the thread does not wake only to wait for the lock. */
static void wake_and_unlock(struct history *history)
{
    worker_unlock(&history->worker);
    worker_signal(&history->worker);
}

static void on_update(void *context, json_t *battery)
{
    struct history *history = context;
    const char *id = text_in(battery, "id");
    struct note note = {.when = now_of(history)};

    if (note.when.run_s / ARCHIVE_FINEST_STEP_S != history->slot) {
        history->slot = note.when.run_s / ARCHIVE_FINEST_STEP_S;
        json_object_clear(history->noted_ids);
    }
    if (json_object_get(history->noted_ids, id) || !reading_from_battery(&note.reading, battery)) {
        return;
    }
    append(note.id, sizeof note.id, "%s", id);
    worker_lock(&history->worker);
    const bool has_room = history->noted - history->added < MAX_NOTES &&
                          json_object_size(history->noted_ids) < MAX_NOTES;
    if (has_room) {
        history->notes[history->noted++ % MAX_NOTES] = note;
    }
    wake_and_unlock(history);
    if (has_room) {
        json_object_set_new_nocheck(history->noted_ids, id, json_true());
        return;
    }
    history->dropped++;
    if (log_is_due(&history->next_warning_ns)) {
        log_warning("history", "readings come faster than the disk takes them; dropped %" PRIu64,
                    history->dropped);
    }
}

/* What a battery has recorded before it told its serial number joins the rest. */
static void on_removal(void *context, const char *id, const char *new_id)
{
    struct history *history = context;

    worker_lock(&history->worker);
    if (new_id && history->renames_asked - history->renames_done < MAX_RENAMES) {
        struct rename *rename = &history->renames[history->renames_asked++ % MAX_RENAMES];

        snprintf(rename->id, sizeof rename->id, "%s", id);
        snprintf(rename->new_id, sizeof rename->new_id, "%s", new_id);
    }
    wake_and_unlock(history);
}

static void deliver(struct history *history, uint64_t until)
{
    while (history->delivered < until) {
        const struct query query = history->queries[history->delivered++ % MAX_QUERIES];

        query.done(query.context, query.body, query.size);
    }
}

static void on_answers(struct ev_loop *loop, ev_async *watcher, int events)
{
    struct history *history = watcher->data;

    (void)loop;
    (void)events;
    worker_lock(&history->worker);
    const uint64_t answered = history->answered;
    worker_unlock(&history->worker);
    deliver(history, answered);
}

static void on_minute(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct history *history = watcher->data;

    (void)loop;
    (void)events;
    worker_lock(&history->worker);
    history->should_save = true;
    wake_and_unlock(history);
}

bool history_query(struct history *history, const char *id, int64_t span_s,
                   enum history_format format, void (*done)(void *context, char *body, size_t size),
                   void *context)
{
    struct query query = {.span_s = span_s, .format = format, .done = done, .context = context};

    if (history->is_closing || history->asked - history->delivered == MAX_QUERIES) {
        return false;
    }
    append(query.id, sizeof query.id, "%s", id);
    worker_lock(&history->worker);
    history->queries[history->asked++ % MAX_QUERIES] = query;
    wake_and_unlock(history);
    return true;
}

static bool lock_folder(struct history *history, const char *folder, struct error *error)
{
    if (mkdir(folder, 0750) != 0 && errno != EEXIST) {
        return FAIL(error, "cannot make %s for the history: %s", folder, strerror(errno));
    }
    history->folder_lock = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (history->folder_lock < 0) {
        return FAIL(error, "cannot keep the history in %s: %s", folder, strerror(errno));
    }
    return flock(history->folder_lock, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK ||
           FAIL(error, "another boosted-gateway keeps its history in %s", folder);
}

static void release(struct history *history)
{
    archive_close(history->archive, now_of(history));
    if (history->folder_lock >= 0) {
        close(history->folder_lock);
    }
    json_decref(history->noted_ids);
    free(history);
}

struct history *history_open(struct ev_loop *loop, const struct gateway_options *options,
                             struct batteries *batteries, struct error *error)
{
    struct history *history = allocate(sizeof *history, error);

    if (!history) {
        return NULL;
    }
    history->loop = loop;
    history->folder_lock = -1;
    history->opened_ns = clock_ns(CLOCK_BOOTTIME);
    history->noted_ids = json_object();
    if (!options->state_folder || lock_folder(history, options->state_folder, error)) {
        history->archive =
            archive_open(options->state_folder, options->history_mb * INT64_C(1000000), error);
    }
    if (!history->archive || !worker_start(&history->worker, work, history, error)) {
        release(history);
        return NULL;
    }
    ev_async_init(&history->on_answers, on_answers);
    ev_timer_init(&history->on_minute, on_minute, SAVE_EVERY_S, SAVE_EVERY_S);
    history->on_answers.data = history->on_minute.data = history;
    ev_async_start(loop, &history->on_answers);
    ev_timer_start(loop, &history->on_minute);
    batteries_listen(batteries, on_update, history);
    batteries_listen_for_removal(batteries, on_removal, history);
    return history;
}

void history_close(struct history *history)
{
    if (!history) {
        return;
    }
    history->is_closing = true;
    worker_stop(&history->worker, NEVER_NS); /* however slow the disk is, the readings are saved */
    deliver(history, history->asked);
    ev_async_stop(history->loop, &history->on_answers);
    ev_timer_stop(history->loop, &history->on_minute);
    release(history);
}
