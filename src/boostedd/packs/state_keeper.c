#include "boostedd/packs/state_keeper.h"

#include "lib/support/append.h"
#include "lib/support/clock.h"
#include "lib/support/log.h"
#include "lib/support/memory.h"
#include "lib/support/worker.h"

#include <limits.h>
#include <stdlib.h>

#define WORTH_SAVING_CENTI_PERCENT 500
#define PAUSE_NS NS_PER_S /* spares the SD card */
#define PAUSE_AFTER_FAILURE_NS (60 * NS_PER_S)
#define CLOSE_PATIENCE_NS (3 * NS_PER_S)

struct state_keeper {
    struct worker worker;
    char path[PATH_MAX];
    char subject[32];
    struct boosted_pack_design design;
    /* Guarded by the worker's lock. */
    struct bms_saved_state memory;
    bool unsaved;
};

static void *keep(void *argument)
{
    struct state_keeper *keeper = argument;
    struct worker *worker = &keeper->worker;
    int64_t next_ns = 0;
    struct error error;

    worker_lock(worker);
    for (bool last = false; !last;) {
        while (!worker->stopping && (!keeper->unsaved || monotonic_ns() < next_ns)) {
            worker_wait(worker, keeper->unsaved ? next_ns : NEVER_NS);
        }
        const struct bms_saved_state memory = keeper->memory;

        last = worker->stopping;
        keeper->unsaved = false;
        worker_unlock(worker);
        const bool saved = state_file_save(keeper->path, &keeper->design, &memory, &error);
        if (!saved) {
            log_error(keeper->subject, "%s; the pack's state is not saved", error.text);
        }
        next_ns = monotonic_ns() + (saved ? PAUSE_NS : PAUSE_AFTER_FAILURE_NS);
        worker_lock(worker);
        keeper->unsaved |= !saved;
    }
    worker_unlock(worker);
    return NULL;
}

struct state_keeper *state_keeper_open(const char *path, const struct boosted_pack_design *design,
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
    struct state_keeper *keeper = allocate(sizeof *keeper, &error);
    if (keeper) {
        append(keeper->path, sizeof keeper->path, "%s", path);
        append(keeper->subject, sizeof keeper->subject, "%s", subject);
        keeper->design = *design;
        if (worker_start(&keeper->worker, keep, keeper, &error)) {
            return keeper;
        }
    }
    log_error(subject, "%s; the pack's state will not be saved", error.text);
    free(keeper);
    return NULL;
}

static void hand_over(struct state_keeper *keeper, const struct bms *bms, bool always)
{
    const struct bms_saved_state *kept = &keeper->memory;
    struct bms_saved_state now;

    bms_save_state(bms, &now);
    worker_lock(&keeper->worker);
    if (always || now.ring.total != kept->ring.total || now.latched != kept->latched ||
        now.capacity_mah != kept->capacity_mah ||
        now.full_centi_percent != kept->full_centi_percent ||
        abs(now.soc_centi_percent - kept->soc_centi_percent) >= WORTH_SAVING_CENTI_PERCENT) {
        keeper->memory = now;
        keeper->unsaved = true;
        worker_signal(&keeper->worker);
    }
    worker_unlock(&keeper->worker);
}

void state_keeper_offer(struct state_keeper *keeper, const struct bms *bms)
{
    if (keeper) {
        hand_over(keeper, bms, false);
    }
}

void state_keeper_close(struct state_keeper *keeper, const struct bms *bms, bool wait)
{
    if (!keeper) {
        return;
    }
    hand_over(keeper, bms, true);
    if (wait) {
        free_if_ended(keeper, worker_stop(&keeper->worker, CLOSE_PATIENCE_NS));
    } else {
        worker_dismiss(&keeper->worker, CLOSE_PATIENCE_NS, free_if_ended, keeper);
    }
}
