#include "lib/support/worker.h"

#include "lib/support/clock.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#define FINAL_PATIENCE_NS (15 * NS_PER_S)
#define STACK_BYTES ((size_t)256 * 1024)

static void init_lock(struct worker *worker)
{
    pthread_mutexattr_t mutex;
    pthread_condattr_t condition;

    pthread_mutexattr_init(&mutex);
    pthread_mutexattr_setprotocol(&mutex, PTHREAD_PRIO_INHERIT);
    if (pthread_mutex_init(&worker->mutex, &mutex) != 0) {
        pthread_mutex_init(&worker->mutex, NULL); /* a kernel without priority inheritance */
    }
    pthread_mutexattr_destroy(&mutex);
    pthread_condattr_init(&condition);
    pthread_condattr_setclock(&condition, CLOCK_MONOTONIC);
    pthread_cond_init(&worker->changed, &condition);
    pthread_condattr_destroy(&condition);
}

static int start_thread(pthread_t *thread, void *(*run)(void *), void *argument)
{
    pthread_attr_t attributes;
    sigset_t all;
    sigset_t before;

    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const int failure = pthread_create(thread, &attributes, run, argument);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    return failure;
}

bool worker_start(struct worker *worker, void *(*run)(void *), void *argument, struct error *error)
{
    init_lock(worker);
    worker->stopping = false;
    const int failure = start_thread(&worker->thread, run, argument);
    return failure == 0 || FAIL(error, "cannot start a thread: %s", strerror(failure));
}

void worker_lock(struct worker *worker)
{
    pthread_mutex_lock(&worker->mutex);
}

void worker_unlock(struct worker *worker)
{
    pthread_mutex_unlock(&worker->mutex);
}

void worker_signal(struct worker *worker)
{
    pthread_cond_signal(&worker->changed);
}

bool worker_wait(struct worker *worker, int64_t deadline_ns)
{
    const struct timespec deadline = ns_to_timespec(deadline_ns);

    /* NOLINTNEXTLINE(bugprone-spuriously-wake-up-functions,cert-con*): every caller loops */
    return pthread_cond_timedwait(&worker->changed, &worker->mutex, &deadline) == 0;
}

bool worker_is_stopping(struct worker *worker)
{
    worker_lock(worker);
    const bool stopping = worker->stopping;
    worker_unlock(worker);
    return stopping;
}

void worker_sleep(struct worker *worker, int64_t duration_ns)
{
    const int64_t deadline_ns = monotonic_ns() + duration_ns;

    worker_lock(worker);
    while (!worker->stopping && worker_wait(worker, deadline_ns)) {
    }
    worker_unlock(worker);
}

static void ask_to_stop(struct worker *worker)
{
    worker_lock(worker);
    worker->stopping = true;
    worker_signal(worker);
    worker_unlock(worker);
}

bool worker_stop(struct worker *worker, int64_t patience_ns)
{
    const struct timespec deadline =
        ns_to_timespec(patience_ns == NEVER_NS ? NEVER_NS : monotonic_ns() + patience_ns);

    ask_to_stop(worker);
    if (pthread_clockjoin_np(worker->thread, NULL, CLOCK_MONOTONIC, &deadline) != 0) {
        pthread_detach(worker->thread);
        return false;
    }
    pthread_cond_destroy(&worker->changed);
    pthread_mutex_destroy(&worker->mutex);
    return true;
}

struct dismissal {
    struct worker *worker;
    int64_t patience_ns;
    void (*release)(void *argument, bool ended);
    void *argument;
};

static atomic_uint dismissals;

static void *see_out(void *argument)
{
    const struct dismissal dismissal = *(struct dismissal *)argument;

    free(argument);
    dismissal.release(dismissal.argument, worker_stop(dismissal.worker, dismissal.patience_ns));
    dismissals--;
    return NULL;
}

void worker_dismiss(struct worker *worker, int64_t patience_ns,
                    void (*release)(void *argument, bool ended), void *argument)
{
    struct dismissal *dismissal = malloc(sizeof *dismissal);
    pthread_t thread;

    ask_to_stop(worker);
    if (!dismissal) {
        release(argument, worker_stop(worker, patience_ns));
        return;
    }
    *dismissal = (struct dismissal){worker, patience_ns, release, argument};
    dismissals++;
    if (start_thread(&thread, see_out, dismissal) == 0) {
        pthread_detach(thread);
    } else {
        see_out(dismissal);
    }
}

void free_if_ended(void *memory, bool ended)
{
    if (ended) {
        free(memory);
    }
}

void workers_await_dismissed(void)
{
    const int64_t deadline_ns = monotonic_ns() + FINAL_PATIENCE_NS;

    while (dismissals > 0 && monotonic_ns() < deadline_ns) {
        nanosleep(&(struct timespec){.tv_nsec = NS_PER_MS}, NULL);
    }
}
