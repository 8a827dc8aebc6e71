#include "lib/bus/libsocketcan_guards.h"

#include "lib/support/clock.h"

#include <stdio.h>
#include <unistd.h>

#ifndef sigev_notify_thread_id /* older glibc has the member, but not its documented name */
#define sigev_notify_thread_id _sigev_un._tid
#endif

static _Thread_local bool muted;
static FILE *real_stderr;
static FILE *filtered_stderr; /* never closed, because another thread may still be printing to it */

static ssize_t write_unless_muted(void *cookie, const char *bytes, size_t size)
{
    (void)cookie;
    return muted ? (ssize_t)size : write(STDERR_FILENO, bytes, size);
}

/*
 * Redirecting descriptor 2 would also swallow what the log's thread writes meanwhile. So only the
 * stream is replaced. It is unbuffered, so each write runs on the thread that printed.
 */
bool stderr_mute(void)
{
    if (!filtered_stderr) {
        filtered_stderr =
            fopencookie(NULL, "w", (cookie_io_functions_t){.write = write_unless_muted});
        if (!filtered_stderr) {
            return false;
        }
        setvbuf(filtered_stderr, NULL, _IONBF, 0);
    }
    muted = true;
    real_stderr = __atomic_exchange_n(&stderr, filtered_stderr, __ATOMIC_SEQ_CST);
    return true;
}

void stderr_unmute(void)
{
    __atomic_store_n(&stderr, real_stderr, __ATOMIC_SEQ_CST);
    muted = false;
}

static void on_alarm(int number)
{
    (void)number;
}

/* The timer repeats, since a signal that comes before the call blocks does not end it. */
bool interrupter_start(struct interrupter *interrupter, int64_t period_ns)
{
    struct sigevent event = {.sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SIGALRM};
    const struct sigaction without_restart = {.sa_handler = on_alarm};
    const struct itimerspec period = {ns_to_timespec(period_ns), ns_to_timespec(period_ns)};
    sigset_t alarm_only;

    event.sigev_notify_thread_id = gettid();
    if (timer_create(CLOCK_MONOTONIC, &event, &interrupter->timer) != 0) {
        return false;
    }
    sigemptyset(&alarm_only);
    sigaddset(&alarm_only, SIGALRM);
    sigaction(SIGALRM, &without_restart, &interrupter->old_action);
    pthread_sigmask(SIG_UNBLOCK, &alarm_only, &interrupter->old_mask);
    timer_settime(interrupter->timer, 0, &period, NULL);
    return true;
}

void interrupter_stop(struct interrupter *interrupter)
{
    timer_delete(interrupter->timer); /* a last signal is handled before this returns */
    pthread_sigmask(SIG_SETMASK, &interrupter->old_mask, NULL);
    sigaction(SIGALRM, &interrupter->old_action, NULL);
}
