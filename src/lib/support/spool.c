#include "lib/support/spool.h"

#include "lib/support/clock.h"
#include "lib/support/memory.h"
#include "lib/support/worker.h"

#include <stdlib.h>
#include <string.h>

#define CLOSE_PATIENCE_NS (3 * NS_PER_S)

struct spool {
    struct spool_options options;
    struct worker worker;
    void (*closed)(void *context, bool drained);
    size_t half; /* records */
    /* The rest is guarded by the worker's lock. */
    char *filling;
    char *draining;
    size_t count;
    int64_t due_ns;
    bool nudged;
    _Alignas(max_align_t) char storage[];
};

static bool is_pressing(const struct spool *spool)
{
    return spool->worker.stopping || spool->nudged || spool->count > spool->half / 4;
}

static void *run(void *argument)
{
    struct spool *spool = argument;

    worker_lock(&spool->worker);
    while (!spool->worker.stopping || spool->count > 0) {
        while (!is_pressing(spool) && worker_wait(&spool->worker, spool->due_ns)) {
        }
        char *records = spool->filling;
        const size_t count = spool->count;

        spool->filling = spool->draining;
        spool->draining = records;
        spool->count = 0;
        spool->due_ns = NEVER_NS;
        spool->nudged = false;
        worker_unlock(&spool->worker);
        spool->options.drain(spool->options.context, records, count);
        worker_lock(&spool->worker);
    }
    worker_unlock(&spool->worker);
    return NULL;
}

struct spool *spool_open(const struct spool_options *options, struct error *error)
{
    struct spool *spool = allocate(sizeof *spool + options->capacity * options->record_size, error);

    if (!spool) {
        return NULL;
    }
    spool->options = *options;
    spool->half = options->capacity / 2;
    spool->filling = spool->storage;
    spool->draining = spool->storage + spool->half * options->record_size;
    spool->due_ns = NEVER_NS;
    if (!worker_start(&spool->worker, run, spool, error)) {
        free(spool);
        return NULL;
    }
    return spool;
}

bool spool_put(struct spool *spool, const void *record)
{
    const size_t size = spool->options.record_size;

    worker_lock(&spool->worker);
    const bool fits = spool->count < spool->half;
    if (fits) {
        memcpy(spool->filling + spool->count++ * size, record, size);
        if (spool->count == 1) {
            spool->due_ns = monotonic_ns() + spool->options.delay_ns;
        }
        if (spool->count == 1 || spool->count == spool->half / 4 + 1) {
            worker_signal(&spool->worker);
        }
    }
    worker_unlock(&spool->worker);
    return fits;
}

void spool_nudge(struct spool *spool)
{
    worker_lock(&spool->worker);
    spool->nudged = true;
    worker_signal(&spool->worker);
    worker_unlock(&spool->worker);
}

bool spool_close(struct spool *spool)
{
    if (!worker_stop(&spool->worker, CLOSE_PATIENCE_NS)) {
        return false;
    }
    free(spool);
    return true;
}

static void release(void *argument, bool ended)
{
    struct spool *spool = argument;

    spool->closed(spool->options.context, ended);
    if (ended) {
        free(spool);
    }
}

void spool_dismiss(struct spool *spool, void (*closed)(void *context, bool drained))
{
    spool->closed = closed;
    worker_dismiss(&spool->worker, CLOSE_PATIENCE_NS, release, spool);
}
