/* Turns frames' wall-clock stamps into time since the first, even if that clock is stepped. */
#ifndef BOOSTEDD_PROFILES_STOPWATCH_H
#define BOOSTEDD_PROFILES_STOPWATCH_H

#include "lib/support/clock.h"

#include <stdbool.h>
#include <stdlib.h>

#define STOPWATCH_MIN_STEP_NS NS_PER_MS

struct stopwatch {
    int64_t lead_ns;        /* of the wall clock over the monotonic one */
    int64_t former_lead_ns; /* before the last step, for frames that were queued across it */
    int64_t first_ns;       /* on the monotonic clock; NEVER_NS before the first frame */
    int64_t latest_ns;
};

static inline struct stopwatch stopwatch_new(void)
{
    const int64_t now_ns = monotonic_ns();
    const int64_t lead_ns = wall_ns() - now_ns;

    return (struct stopwatch){lead_ns, lead_ns, NEVER_NS, now_ns};
}

/** Returns the monotonic time. A reading that was interrupted says nothing about the lead. */
static inline int64_t stopwatch_look_for_step(struct stopwatch *watch)
{
    const int64_t before_ns = monotonic_ns();
    const int64_t lead_ns = wall_ns() - before_ns;
    const int64_t now_ns = monotonic_ns();

    if (now_ns - before_ns < STOPWATCH_MIN_STEP_NS / 2 &&
        llabs(lead_ns - watch->lead_ns) > STOPWATCH_MIN_STEP_NS) {
        watch->former_lead_ns = watch->lead_ns;
        watch->lead_ns = lead_ns;
    }
    return now_ns;
}

/** Never goes back. The stamp is used, rather than the present, to keep the kernel's precision. */
static inline int64_t stopwatch_read(struct stopwatch *watch, int64_t stamp_ns)
{
    const int64_t now_ns = stopwatch_look_for_step(watch);
    const int64_t earliest_ns = watch->latest_ns - NS_PER_S; /* ours can overtake queued frames */
    int64_t time_ns = stamp_ns - watch->lead_ns;

    if (time_ns < earliest_ns || time_ns > now_ns + STOPWATCH_MIN_STEP_NS) {
        time_ns = stamp_ns - watch->former_lead_ns;
    }
    time_ns = time_ns < earliest_ns || time_ns > now_ns ? now_ns : time_ns;
    watch->latest_ns = time_ns > watch->latest_ns ? time_ns : watch->latest_ns;
    watch->first_ns = watch->first_ns == NEVER_NS ? watch->latest_ns : watch->first_ns;
    return watch->latest_ns - watch->first_ns;
}

#endif
