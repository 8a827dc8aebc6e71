/*
 * Limits the frames that we send when they overflow a short buffer, where the delay cannot climb.
 * The limit is kept only if the losses then stop, since a link may also lose datagrams by itself.
 */
#ifndef LIB_BRIDGE_NATIVE_OVERFLOW_H
#define LIB_BRIDGE_NATIVE_OVERFLOW_H

#include <stdbool.h>
#include <stdint.h>

/** All zeros is ready. */
struct overflow {
    int64_t frames_hz; /* 0 while there is no limit */
    int64_t best_hz;   /* that have arrived of late */
    int64_t lasts_us;
    int64_t ends_us;
    int64_t returns_by_us;   /* losses until then show that the last limit was needed */
    unsigned lost_datagrams; /* in recent samples that showed an overflow */
    int64_t foreign_until_us;
    int64_t full_queue_us;
    int64_t last_queue_us;
    unsigned samples; /* in a row that showed an overflow, or since the limit began */
    unsigned rises;   /* in a row */
    struct overflow_sample {
        int64_t began_us;
        uint32_t offered; /* the caller adds frames to these three, and counts the last */
        uint32_t arrived;
        uint32_t lost;
        unsigned lost_datagrams;
    } sample;
};

struct overflow_signs {
    int64_t queue_us;  /* on the way out */
    bool is_behind;    /* frames wait to be sent */
    bool is_desperate; /* the oldest frame has used most of its time */
};

void overflow_update(struct overflow *overflow, const struct overflow_signs *signs, int64_t now_us);

/** The least time that @p frames must take to leave. */
int64_t overflow_sending_us(const struct overflow *overflow, unsigned frames);

#endif
