/*
 * Under overload, chooses which waiting frames to give up so that the rest leave in time: the
 * oldest of the identifiers that have the most. Nothing changes its place in the queue. The frames
 * of a Boosted message have one identifier, whatever their counters, and go or stay together.
 */
#ifndef LIB_BRIDGE_LOAD_SHEDDING_H
#define LIB_BRIDGE_LOAD_SHEDDING_H

#include "lib/bridge/wire.h"

/** How fast a queue is served while it is never empty. All zeros is ready. */
struct service_rate {
    int64_t sample_began_us;
    int64_t last_served_us;
    int64_t next_check_us;
    unsigned served;
    int64_t intervals_us[2]; /* between frames, in the last two samples; 0 if not known */
};

/** Each waiting frame's deadline and identifier, from the head of one queue. */
struct backlog {
    size_t count;
    struct backlog_entry {
        int64_t left_us;
        const struct boosted_frame *frame;
        uint16_t place; /* of its identifier, in id_counts */
        uint16_t rank;  /* 1 for the newest message of its identifier; 0 if it stays in any case */
    } entries[WIRE_QUEUE_FRAMES];
    struct id_count {
        uint32_t identifier;
        uint16_t count;
        uint8_t part; /* of its message that the oldest frame so far is, from 0 */
    } id_counts[2 * WIRE_QUEUE_FRAMES];
};

/**
 * Call it after each turn at serving. When the queue is due to be checked for overload, it returns
 * the time between frames; otherwise 0. A queue that stands still is in an outage, and gives 0.
 */
int64_t service_rate_update(struct service_rate *service_rate, unsigned served, bool is_waiting,
                            int64_t now_us);

/**
 * @p left_us is how much longer the frame can wait; it should leave @p margin_us before that. It
 * must stay where it is until the backlog has been ranked.
 */
void backlog_add(struct backlog *backlog, const struct boosted_frame *frame, int64_t left_us,
                 int64_t margin_us);

/** The highest rank that can stay, if no more than @p room frames may. */
unsigned backlog_fair_rank(struct backlog *backlog, int64_t interval_us, size_t room);

#endif
