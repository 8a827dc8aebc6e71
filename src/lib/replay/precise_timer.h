/* A timer that wakes early, by the machine's recent wake-up latency, and then polls the clock. */
#ifndef LIB_REPLAY_PRECISE_TIMER_H
#define LIB_REPLAY_PRECISE_TIMER_H

#include "lib/support/timer.h"

struct precise_timer {
    struct timer sleeper;
    ev_idle poller;
    void (*on_due)(void *context);
    void *context;
    bool may_poll;
    int64_t due_ns;
    int64_t lead_ns;
};

/** Without @p may_poll, or with one processor, it is a plain timer. */
bool precise_timer_open(struct precise_timer *timer, struct ev_loop *loop, bool may_poll,
                        void (*on_due)(void *context), void *context, struct error *error);
void precise_timer_set(struct precise_timer *timer, int64_t due_ns, int64_t now_ns);

/** It is safe to close a timer that is all zeros. */
void precise_timer_close(struct precise_timer *timer);

#endif
