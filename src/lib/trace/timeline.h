/* How far into a trace a frame is, even if the clock that stamped it was set back. */
#ifndef LIB_TRACE_TIMELINE_H
#define LIB_TRACE_TIMELINE_H

#include "lib/support/clock.h"

#include <stdbool.h>

#define TIMELINE_MAX_NS (INT64_C(10) * 365 * 86400 * NS_PER_S)

/** All zeros is before the first frame. */
struct timeline {
    int64_t position_ns; /* never goes back */
    int64_t latest_ns;   /* on the trace's clock */
    bool started;
};

/**
 * A small step back means that two channels' frames are out of order. A large one means that the
 * clock was set, and so does a leap of years, as when a Pi first learns the time.
 */
static inline void timeline_advance(struct timeline *timeline, int64_t time_ns)
{
    const int64_t step_ns = time_ns - timeline->latest_ns;

    if (timeline->started && step_ns > 0 && step_ns < TIMELINE_MAX_NS - timeline->position_ns) {
        timeline->position_ns += step_ns;
    }
    if (step_ns > 0 || step_ns < -NS_PER_S) {
        timeline->latest_ns = time_ns;
    }
    timeline->started = true;
}

#endif
