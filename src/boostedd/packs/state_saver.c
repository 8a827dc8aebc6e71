#include "boostedd/packs/state_saver.h"

#include "lib/support/append.h"
#include "lib/support/clock.h"
#include "lib/support/log.h"
#include "lib/support/memory.h"
#include "lib/support/worker.h"

#include <limits.h>
#include <stdlib.h>

#define PAUSE_NS NS_PER_S /* spares the SD card */
#define PAUSE_AFTER_FAILURE_NS (60 * NS_PER_S)
#define CLOSE_PATIENCE_NS (3 * NS_PER_S)

struct state_saver {
    struct worker worker;
    char path[PATH_MAX];
    char subject[32];
    struct boosted_pack_design design;
    /* Guarded by the worker's lock. */
    struct bms_saved_state memory;
    bool unsaved;
};

static void *run_saver(void *argument)
{
    struct state_saver *saver = argument;
    struct worker *worker = &saver->worker;
    int64_t next_ns = 0;
    struct error error;

    worker_lock(worker);
    for (bool last = false; !last;) {
        while (!worker->stopping && (!saver->unsaved || monotonic_ns() < next_ns)) {
            worker_wait(worker, saver->unsaved ? next_ns : NEVER_NS);
        }
        const struct bms_saved_state memory = saver->memory;

        last = worker->stopping;
        saver->unsaved = false;
        worker_unlock(worker);
        const bool saved = state_file_save(saver->path, &saver->design, &memory, &error);
        if (!saved) {
            log_error(saver->subject, "%s; the pack's state is not saved", error.text);
        }
        next_ns = monotonic_ns() + (saved ? PAUSE_NS : PAUSE_AFTER_FAILURE_NS);
        worker_lock(worker);
        saver->unsaved |= !saved;
    }
    worker_unlock(worker);
    return NULL;
}

struct state_saver *state_saver_open(const char *path, const struct boosted_pack_design *design,
                                     struct bms_saved_state *memory, bool *loaded,
                                     const char *subject)
{
    const enum state_file_result result =
        path ? state_file_load(path, design, memory, subject) : STATE_FILE_IN_PLACE;
    struct error error;

    *loaded = result == STATE_FILE_LOADED;
    if (result == STATE_FILE_IN_PLACE) {
        return NULL;
    }
    struct state_saver *saver = allocate(sizeof *saver, &error);
    if (saver) {
        append(saver->path, sizeof saver->path, "%s", path);
        append(saver->subject, sizeof saver->subject, "%s", subject);
        saver->design = *design;
        if (worker_start(&saver->worker, run_saver, saver, &error)) {
            return saver;
        }
    }
    log_error(subject, "%s; the pack's state will not be saved", error.text);
    free(saver);
    return NULL;
}

static void queue_save(struct state_saver *saver, const struct bms *bms, bool always)
{
    const struct bms_saved_state *kept = &saver->memory;
    struct bms_saved_state now;

    bms_save_state(bms, &now);
    worker_lock(&saver->worker);
    if (always || bms_state_is_worth_saving(&now, kept)) {
        saver->memory = now;
        saver->unsaved = true;
        worker_signal(&saver->worker);
    }
    worker_unlock(&saver->worker);
}

void state_saver_offer(struct state_saver *saver, const struct bms *bms)
{
    if (saver) {
        queue_save(saver, bms, false);
    }
}

void state_saver_close(struct state_saver *saver, const struct bms *bms, bool wait)
{
    if (!saver) {
        return;
    }
    queue_save(saver, bms, true);
    if (wait) {
        free_if_ended(saver, worker_stop(&saver->worker, CLOSE_PATIENCE_NS));
    } else {
        worker_dismiss(&saver->worker, CLOSE_PATIENCE_NS, free_if_ended, saver);
    }
}
