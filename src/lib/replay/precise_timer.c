#include "lib/replay/precise_timer.h"

#include <sched.h>

#define MAX_LEAD_NS (4 * NS_PER_MS) /* a scheduler's tick */
#define PREEMPTED_NS NS_PER_MS
#define LEAD_DECAY_EXPIRIES 2048

static void on_poll(struct ev_loop *loop, ev_idle *watcher, int events)
{
    struct precise_timer *timer = watcher->data;
    const int64_t lateness_ns = monotonic_ns() - timer->due_ns;

    (void)events;
    if (lateness_ns < 0) {
        return;
    }
    /*
     * If it is late although it polled, other tasks want this processor. The scheduler then favours
     * a task that sleeps, so the lead is cut quickly.
     */
    timer->lead_ns -= timer->lead_ns / (lateness_ns > PREEMPTED_NS ? 4 : LEAD_DECAY_EXPIRIES);
    ev_idle_stop(loop, watcher);
    timer->on_due(timer->context);
}

static void on_timer(void *context, int64_t woken_for_ns)
{
    struct precise_timer *timer = context;

    if (timer->may_poll) {
        const int64_t now_ns = monotonic_ns();
        const int64_t overslept_ns = now_ns - woken_for_ns;

        if (overslept_ns > timer->lead_ns) {
            timer->lead_ns = overslept_ns < MAX_LEAD_NS ? overslept_ns : MAX_LEAD_NS;
        }
        if (now_ns < timer->due_ns) {
            ev_idle_start(timer->sleeper.loop, &timer->poller);
            return;
        }
    }
    timer->on_due(timer->context);
}

bool precise_timer_open(struct precise_timer *timer, struct ev_loop *loop, bool may_poll,
                        void (*on_due)(void *context), void *context, struct error *error)
{
    cpu_set_t processors;

    timer->on_due = on_due;
    timer->context = context;
    timer->may_poll = may_poll && sched_getaffinity(0, sizeof processors, &processors) == 0 &&
                      CPU_COUNT(&processors) > 1;
    ev_idle_init(&timer->poller, on_poll);
    timer->poller.data = timer;
    return timer_open(&timer->sleeper, loop, on_timer, timer, error);
}

void precise_timer_set(struct precise_timer *timer, int64_t due_ns, int64_t now_ns)
{
    timer->due_ns = due_ns;
    if (timer->lead_ns > 0 && due_ns - timer->lead_ns <= now_ns) {
        timer_set(&timer->sleeper, NEVER_NS);
        ev_idle_start(timer->sleeper.loop, &timer->poller);
    } else {
        ev_idle_stop(timer->sleeper.loop, &timer->poller);
        timer_set(&timer->sleeper, due_ns - timer->lead_ns);
    }
}

void precise_timer_close(struct precise_timer *timer)
{
    if (timer->sleeper.loop) {
        ev_idle_stop(timer->sleeper.loop, &timer->poller);
    }
    timer_close(&timer->sleeper);
}
