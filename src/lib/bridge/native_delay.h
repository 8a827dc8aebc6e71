/* What the native wire has measured of the network's delay, and the pace that follows from it. */
#ifndef LIB_BRIDGE_NATIVE_DELAY_H
#define LIB_BRIDGE_NATIVE_DELAY_H

#include <stdbool.h>
#include <stdint.h>

#define NATIVE_ACK_DELAY_US INT64_C(5000)

/** One direction's delay, plus the shortest that the other direction has had. */
struct one_way {
    int64_t bound_us;
    int64_t drifted_to_us;
    uint32_t clock_offset_us;
};

/** Times are microseconds. The members up to is_congested may be read. */
struct delay {
    int64_t latest_us; /* round trip */
    int64_t smoothed_us;
    int64_t jitter_us;
    int64_t outward_us; /* of the latest datagram in each direction */
    int64_t inward_us;
    int64_t pace_us;
    int64_t queue_us;  /* how much longer than usual the round trip is */
    bool is_congested; /* datagrams wait in a queue on the way, be it of our making or not */

    bool is_known;
    int64_t sampled_us;
    int64_t best_us; /* the shortest round trip; it rises by 1 ms a second */
    struct one_way outward;
    struct one_way inward;
    int64_t window_ends_us;
    int64_t window_min_us;
    unsigned congested_windows; /* in a row */
    int64_t congested_until_us;
    int64_t bases_us[2]; /* the shortest round trip of this period, and of the last */
    int64_t base_period_ends_us;
};

/** Takes the two clocks in a datagram of the peer's. Zero @p delay before the first. */
void delay_note(struct delay *delay, uint32_t clock_us, uint32_t your_clock_us, int64_t now_us);

/** The shortest round trip of the last 10 to 20 s. */
int64_t delay_base_us(const struct delay *delay);

/** The round trip that a datagram sent now can expect. */
int64_t delay_round_trip_us(const struct delay *delay);

/** Whether the round trip is well above the best. A queue that stands still shows too. */
bool delay_has_queue(const struct delay *delay);

/** Whether it is congested now, or was for several windows in the last 3 s. */
bool delay_is_or_was_congested(const struct delay *delay, int64_t now_us);

/** The shortest time between two datagrams that are not full. */
int64_t delay_pace_us(const struct delay *delay, int64_t max_age_us);

#endif
