#ifndef PORTABLE_BMS_ARITHMETIC_H
#define PORTABLE_BMS_ARITHMETIC_H

#include <stdint.h>

static inline int32_t clamp(int32_t value, int32_t min, int32_t max)
{
    return value < min ? min : value > max ? max : value;
}

static inline int32_t min_of(int32_t a, int32_t b)
{
    return a < b ? a : b;
}

static inline int32_t max_of(int32_t a, int32_t b)
{
    return a > b ? a : b;
}

static inline int32_t magnitude(int32_t value)
{
    return value < 0 ? -value : value;
}

/** For a duration that must not wrap. */
static inline uint32_t count_up(uint32_t duration_ms, uint16_t elapsed_ms)
{
    return duration_ms < INT32_MAX ? duration_ms + elapsed_ms : duration_ms;
}

/** The same for a short one. */
static inline uint16_t count_up_16(uint16_t duration, uint16_t elapsed)
{
    return (uint16_t)min_of((int32_t)duration + elapsed, UINT16_MAX);
}

static inline uint16_t count_down(uint16_t left_ms, uint16_t elapsed_ms)
{
    return (uint16_t)(left_ms > elapsed_ms ? left_ms - elapsed_ms : 0);
}

/** The voltage across @p resistance_uohm, which is below 1 Ohm, at up to 2000 A. */
static inline int32_t drop_mv(int32_t current_ma, uint32_t resistance_uohm)
{
    return current_ma / 10 * (int32_t)(resistance_uohm / 100) / 1000;
}

#endif
