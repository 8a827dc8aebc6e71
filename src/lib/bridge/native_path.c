#include "lib/bridge/native_path.h"

#include "lib/bridge/native.h"

#include <sys/param.h>

#define LOSSY_FOR_US (10000 * US_PER_MS)
#define LOSS_SAMPLE_DATAGRAMS 512U
#define MIN_COPIES 5U
#define MAX_COPIES 32U
#define HEAVY_LOSS_PERCENT 10U
#define COPY_INTERVAL_US 2500
#define HEAVY_COPY_INTERVAL_US 1200
#define BURST_DATAGRAMS 8U
#define QUICK_COPY_INTERVAL_US 700
#define LIGHT_LOSS_PERCENT 1U
#define FIRST_COPY_INTERVAL_US 600

#define WINDOW_US (30 * US_PER_MS) /* so long that jitter does not raise its minimum */
#define BASE_PERIOD_US (10000 * US_PER_MS)
#define HARMLESS_QUEUE_US (12 * US_PER_MS)
#define LONG_QUEUE_US (50 * US_PER_MS)
#define LASTING_CONGESTION_WINDOWS 3U
#define CONGESTION_HOLD_US (3000 * US_PER_MS)
#define USUAL_WAIT_US (20 * US_PER_MS)
#define MIN_PACE_US 500
#define MAX_PACE_US (40 * US_PER_MS)
#define MIN_FRAME_LIMIT 8U

void path_reset(struct path *path)
{
    *path = (struct path){.frame_limit = NATIVE_WINDOW_FRAMES,
                          .window_min_us = WIRE_NEVER,
                          .base_round_trips_us = {WIRE_NEVER, WIRE_NEVER}};
}

void path_note_loss(struct path *path, int64_t now_us)
{
    if (!path_is_lossy(path, now_us)) { /* counts from before the losses would dilute them */
        path->sampled = path->lost = 1;
        path->longest_loss_run = 0;
    }
    path->lossy_until_us = now_us + LOSSY_FOR_US;
}

void path_note_datagram(struct path *path, bool arrived, int64_t now_us)
{
    if (arrived) {
        path->loss_run = 0;
    } else {
        path_note_loss(path, now_us);
        path->lost++;
        path->loss_run = (uint16_t)MIN(path->loss_run + 1U, MAX_COPIES);
        path->longest_loss_run = MAX(path->loss_run, path->longest_loss_run);
    }
    if (++path->sampled >= LOSS_SAMPLE_DATAGRAMS) {
        path->sampled /= 2;
        path->lost /= 2;
        path->longest_loss_run -= (uint16_t)((path->longest_loss_run + 7U) / 8);
    }
}

bool path_is_lossy(const struct path *path, int64_t now_us)
{
    return now_us < path->lossy_until_us;
}

bool path_is_or_was_congested(const struct path *path, int64_t now_us)
{
    return path->is_congested || now_us < path->congested_until_us;
}

unsigned path_copies(const struct path *path, int64_t now_us)
{
    const unsigned copies = 2U * path->longest_loss_run;

    if (path_is_or_was_congested(path, now_us) || !path_is_lossy(path, now_us)) {
        return 1;
    }
    return MAX(MIN(copies, MAX_COPIES), MIN_COPIES);
}

static bool loss_reaches(const struct path *path, unsigned percent)
{
    return path->lost * 100U >= path->sampled * percent;
}

int64_t path_copy_interval_us(const struct path *path, bool is_first_copy)
{
    int64_t interval_us = COPY_INTERVAL_US;

    if (path->longest_loss_run >= BURST_DATAGRAMS) {
        interval_us = QUICK_COPY_INTERVAL_US;
    } else if (loss_reaches(path, HEAVY_LOSS_PERCENT)) {
        interval_us = HEAVY_COPY_INTERVAL_US;
    } else if (is_first_copy && loss_reaches(path, LIGHT_LOSS_PERCENT)) {
        interval_us = FIRST_COPY_INTERVAL_US;
    }
    return later(interval_us, 2 * path->pace_us);
}

/*
 * Headers are most of a small datagram, so fewer and fuller datagrams relieve a slow link without
 * delaying frames much. The frames in flight are limited only if that is not enough.
 */
static void react_to_queue_delay(struct path *path, int64_t queue_delay_us, unsigned in_flight,
                                 int64_t now_us)
{
    const bool is_draining = queue_delay_us < path->queue_delay_us - path->queue_delay_us / 16;

    path->queue_delay_us = queue_delay_us;
    /* A slower pace makes longer datagrams, and their extra air time is not queueing delay. */
    path->is_congested = queue_delay_us > HARMLESS_QUEUE_US + path->pace_us;
    path->congested_windows = path->is_congested ? path->congested_windows + 1 : 0;
    if (path->congested_windows >= LASTING_CONGESTION_WINDOWS) {
        path->congested_until_us = now_us + CONGESTION_HOLD_US;
    }
    if (!path->is_congested) {
        path->pace_us = path->pace_us > MIN_PACE_US ? path->pace_us - path->pace_us / 32 : 0;
    } else if (!is_draining) {
        path->pace_us =
            earlier(later(path->pace_us + path->pace_us / 4, queue_delay_us / 12), MAX_PACE_US);
    }
    if (queue_delay_us <= LONG_QUEUE_US) {
        path->frame_limit =
            MIN(path->frame_limit + path->frame_limit / (path->is_congested ? 8 : 3),
                NATIVE_WINDOW_FRAMES);
    } else if (!is_draining) {
        path->frame_limit = MAX(MIN(path->frame_limit, in_flight) * 7 / 8, MIN_FRAME_LIMIT);
    }
}

static int64_t base_round_trip_us(const struct path *path)
{
    return earlier(path->base_round_trips_us[0], path->base_round_trips_us[1]);
}

/* Congestion shows in the age of the oldest unacknowledged frame before any round trip shows it. */
int64_t path_pace_us(const struct path *path, int64_t unanswered_us)
{
    return later(
        path->pace_us,
        earlier((unanswered_us - base_round_trip_us(path) - USUAL_WAIT_US) / 2, MAX_PACE_US));
}

void path_note_round_trip(struct path *path, int64_t sample_us, unsigned in_flight, int64_t now_us)
{
    if (now_us >= path->base_period_ends_us) { /* or a slower route would look congested for ever */
        path->base_round_trips_us[1] = path->base_round_trips_us[0];
        path->base_round_trips_us[0] = WIRE_NEVER;
        path->base_period_ends_us = now_us + BASE_PERIOD_US;
    }
    path->base_round_trips_us[0] = earlier(path->base_round_trips_us[0], sample_us);
    path->window_min_us = earlier(path->window_min_us, sample_us);
    if (now_us >= path->window_ends_us) {
        react_to_queue_delay(path, path->window_min_us - base_round_trip_us(path), in_flight,
                             now_us);
        path->window_min_us = sample_us;
        path->window_ends_us = now_us + WINDOW_US;
    }
}
