/* Reads a trace on a thread, and queues the chosen frames with the times to send them. */
#ifndef LIB_REPLAY_FEED_H
#define LIB_REPLAY_FEED_H

#include "boosted/frame.h"
#include "lib/replay/options.h"

#include <ev.h>

struct feed_item {
    int64_t offset_ns; /* from the start of the replay, at normal speed; never goes back */
    struct boosted_frame frame;
    float progress; /* through the file, from 0 to 1; negative if unknown */
    uint8_t route;
};

struct feed_status {
    uint64_t passes;
    uint64_t left_out;
    uint64_t error_frames;
};

enum feed_result {
    FEED_ITEM,
    FEED_EMPTY, /* wake will be sent when that changes */
    FEED_END,
    FEED_ERROR
};

/** A frame's route is the first of @p channels that is its own or NULL. Arguments are copied. */
struct feed *feed_open(const struct replay_options *options, const char *const *channels,
                       size_t channel_count, struct ev_loop *loop, ev_async *wake,
                       struct error *error);
enum feed_result feed_take(struct feed *feed, struct feed_item *item, struct error *error);
struct feed_status feed_get_status(struct feed *feed);
void feed_close(struct feed *feed);

#endif
