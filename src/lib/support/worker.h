/* A thread for work that may block, with the lock and the signal that it shares with the loop. */
#ifndef LIB_SUPPORT_WORKER_H
#define LIB_SUPPORT_WORKER_H

#include "lib/support/error.h"

#include <pthread.h>
#include <stdint.h>

struct worker {
    pthread_t thread;
    pthread_mutex_t mutex; /* never held across anything that can block */
    pthread_cond_t changed;
    bool stopping; /* guarded by mutex */
};

/** The thread takes no signals, and runs at normal priority whatever the loop's is. */
bool worker_start(struct worker *worker, void *(*run)(void *), void *argument, struct error *error);

void worker_lock(struct worker *worker);
void worker_unlock(struct worker *worker);
void worker_signal(struct worker *worker);

/** With the lock held, waits for a signal. False once @p deadline_ns (monotonic) has passed. */
bool worker_wait(struct worker *worker, int64_t deadline_ns);

/** For the thread, without the lock held. */
bool worker_is_stopping(struct worker *worker);

/** Likewise. It returns early when the worker is asked to stop. */
void worker_sleep(struct worker *worker, int64_t duration_ns);

/**
 * Sets stopping and waits up to @p patience_ns, which may be NEVER_NS, for the thread to end. False
 * means that it is stuck in a system call and has been left behind: whatever it uses must then
 * never be freed.
 */
bool worker_stop(struct worker *worker, int64_t patience_ns);

/**
 * worker_stop() for the loop, which may not wait: stopping is set at once, and @p release later
 * gets the verdict on another thread. It may block too.
 */
void worker_dismiss(struct worker *worker, int64_t patience_ns,
                    void (*release)(void *argument, bool ended), void *argument);

/** A release for a worker that needs nothing but its memory freed. */
void free_if_ended(void *memory, bool ended);

/** Waits for every release that is still to come. For the end of the program. */
void workers_await_dismissed(void);

#endif
