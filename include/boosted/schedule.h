/*
 * Deadlines on a millisecond clock that wraps after 49.7 days.
 * Delays and periods must stay below 2^31 ms, and an armed timer must be polled within that time.
 */
#ifndef BOOSTED_SCHEDULE_H
#define BOOSTED_SCHEDULE_H

#include <stdbool.h>
#include <stdint.h>

/** A wait with no end. */
#define BOOSTED_NEVER_MS 0xFFFFFFFFUL

/** All zeros is a stopped timer. */
struct boosted_timer {
    uint32_t due_ms;
    bool armed;
};

void boosted_timer_start(struct boosted_timer *timer, uint32_t now_ms, uint32_t delay_ms);
void boosted_timer_stop(struct boosted_timer *timer);

/** True once when the deadline has come; the timer then stops. */
bool boosted_timer_expired(struct boosted_timer *timer, uint32_t now_ms);

/**
 * True when the deadline has come; the timer then moves on by whole periods until it lies ahead.
 * A late caller therefore causes neither drift nor a burst.
 */
bool boosted_timer_ticked(struct boosted_timer *timer, uint32_t now_ms, uint32_t period_ms);

/** The shorter of @p wait_ms and the time that is left on @p timer. */
uint32_t boosted_timer_sooner(const struct boosted_timer *timer, uint32_t now_ms, uint32_t wait_ms);

#endif
