#include "lib/trace/read_ahead.h"

#include "lib/support/clock.h"
#include "lib/support/memory.h"
#include "lib/support/worker.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define BATCHES 8U
#define MIN_BYTES (1 << 20)

struct read_ahead {
    struct trace_reader *reader;
    struct error *error;
    struct worker worker;
    /* Guarded by the worker's lock. The caller still has the last batch that it took. */
    uint64_t filled;
    uint64_t taken;
    struct trace_batch batches[BATCHES];
};

bool is_worth_reading_ahead(const char *path)
{
    struct stat file;

    return strcmp(path, "-") != 0 && stat(path, &file) == 0 && S_ISREG(file.st_mode) &&
           file.st_size >= MIN_BYTES;
}

static void fill(const struct read_ahead *ahead, struct trace_batch *batch)
{
    enum trace_result result = TRACE_FRAME;
    size_t count = 0;

    while (count < BATCH_RECORDS && (result = trace_read(ahead->reader, &batch->records[count],
                                                         ahead->error)) == TRACE_FRAME) {
        count++;
    }
    batch->count = count;
    batch->result = result;
    batch->progress = trace_progress(ahead->reader);
}

static void *run(void *argument)
{
    struct read_ahead *ahead = argument;

    for (bool going = true; going;) {
        struct trace_batch *batch = &ahead->batches[ahead->filled % BATCHES];

        fill(ahead, batch);
        going = batch->result == TRACE_FRAME;
        worker_lock(&ahead->worker);
        ahead->filled++;
        worker_signal(&ahead->worker);
        while (going && !ahead->worker.stopping && ahead->filled - ahead->taken == BATCHES - 1) {
            worker_wait(&ahead->worker, NEVER_NS);
        }
        going = going && !ahead->worker.stopping;
        worker_unlock(&ahead->worker);
    }
    return NULL;
}

struct read_ahead *read_ahead_start(struct trace_reader *reader, struct error *error)
{
    struct read_ahead *ahead = allocate(sizeof *ahead, error);

    if (!ahead) {
        return NULL;
    }
    ahead->reader = reader;
    ahead->error = error;
    if (!worker_start(&ahead->worker, run, ahead, error)) {
        free(ahead);
        return NULL;
    }
    return ahead;
}

const struct trace_batch *read_ahead_take(struct read_ahead *ahead)
{
    worker_lock(&ahead->worker);
    while (ahead->taken == ahead->filled) {
        worker_wait(&ahead->worker, NEVER_NS);
    }
    const struct trace_batch *batch = &ahead->batches[ahead->taken++ % BATCHES];
    if (ahead->filled - ahead->taken <= BATCHES / 2) { /* so that it wakes for several at once */
        worker_signal(&ahead->worker);
    }
    worker_unlock(&ahead->worker);
    return batch;
}

void read_ahead_stop(struct read_ahead *ahead)
{
    /* The caller is about to close the reader, so the thread cannot be left behind. */
    if (ahead) {
        worker_stop(&ahead->worker, NEVER_NS);
        free(ahead);
    }
}
