/* What the native wire has measured of the network: its loss, and its congestion. */
#ifndef LIB_BRIDGE_NATIVE_PATH_H
#define LIB_BRIDGE_NATIVE_PATH_H

#include <stdbool.h>
#include <stdint.h>

/** Times are microseconds. */
struct path {
    /* Loss. */
    uint16_t sampled;
    uint16_t lost;
    uint16_t loss_run;
    uint16_t longest_loss_run;
    int64_t lossy_until_us;

    /* Congestion. The first two may be read. */
    bool is_congested;    /* our datagrams wait in a queue on the way */
    unsigned frame_limit; /* in flight */

    int64_t pace_us;
    int64_t window_ends_us;
    int64_t window_min_us;
    int64_t queue_delay_us;
    unsigned congested_windows; /* in a row */
    int64_t congested_until_us;
    int64_t base_round_trips_us[2]; /* the shortest of this period, and of the last */
    int64_t base_period_ends_us;
};

void path_reset(struct path *path);

/** Takes the peer's datagrams in order. A path that loses those usually loses ours too. */
void path_note_datagram(struct path *path, bool arrived, int64_t now_us);

/** One of ours is known to be lost. */
void path_note_loss(struct path *path, int64_t now_us);
void path_note_round_trip(struct path *path, int64_t sample_us, unsigned in_flight, int64_t now_us);

bool path_is_lossy(const struct path *path, int64_t now_us);

/** Whether it is congested now, or was for several windows in the last 3 s. */
bool path_is_or_was_congested(const struct path *path, int64_t now_us);

/** The shortest time between two datagrams of new frames. Only once a round trip is known. */
int64_t path_pace_us(const struct path *path, int64_t unanswered_us);

/** How often to send each frame without waiting to be asked: 1 on a clean or congested path. */
unsigned path_copies(const struct path *path, int64_t now_us);

/** How long to wait for a new frame to carry those copies, before they go alone. */
int64_t path_copy_interval_us(const struct path *path, bool is_first_copy);

#endif
