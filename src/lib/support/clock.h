#ifndef LIB_SUPPORT_CLOCK_H
#define LIB_SUPPORT_CLOCK_H

#include <stdint.h>
#include <time.h>

#define NS_PER_US INT64_C(1000)
#define NS_PER_MS INT64_C(1000000)
#define NS_PER_S INT64_C(1000000000)
#define NEVER_NS INT64_MAX

static inline int64_t timespec_to_ns(struct timespec time)
{
    return (int64_t)time.tv_sec * NS_PER_S + time.tv_nsec;
}

static inline struct timespec ns_to_timespec(int64_t ns)
{
    return (struct timespec){.tv_sec = (time_t)(ns / NS_PER_S), .tv_nsec = (long)(ns % NS_PER_S)};
}

static inline int64_t clock_ns(clockid_t clock)
{
    struct timespec now;

    clock_gettime(clock, &now);
    return timespec_to_ns(now);
}

/** For every deadline and interval. */
static inline int64_t monotonic_ns(void)
{
    return clock_ns(CLOCK_MONOTONIC);
}

/** Only for stamping frames and events: it jumps when the clock is corrected. */
static inline int64_t wall_ns(void)
{
    return clock_ns(CLOCK_REALTIME);
}

static inline int64_t wall_s(void)
{
    return wall_ns() / NS_PER_S;
}

/** The wrapping clock of the portable code. */
static inline uint32_t portable_ms(int64_t monotonic)
{
    return (uint32_t)(monotonic / NS_PER_MS);
}

#endif
