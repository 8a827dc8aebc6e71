/* The frames that a controller has taken, and has not yet reported sent. */
#ifndef LIB_BUS_TX_IN_FLIGHT_H
#define LIB_BUS_TX_IN_FLIGHT_H

#include "boosted/frame.h"

#define MAX_FRAMES_IN_FLIGHT 4U /* enough to keep a controller busy */

struct tx_frame {
    struct boosted_frame frame;
    int64_t abort_ns; /* if it is still unsent by then, the link is flushed; or INT64_MAX */
    bool goes_stale;  /* it is useless after an outage, so few such may be in flight */
    void *sender;     /* NULL once the sender has detached */
};

struct in_flight {
    void *context;
    void (*on_unconfirmed)(void *context, void *sender);
    struct tx_frame frames[MAX_FRAMES_IN_FLIGHT]; /* the oldest first */
    unsigned count;
};

/** There must be room. */
void in_flight_add(struct in_flight *in_flight, const struct tx_frame *frame);

/** The earliest abort_ns of the frames, or INT64_MAX. */
int64_t in_flight_abort_ns(const struct in_flight *in_flight);

/**
 * Takes the echo of @p frame, and returns its sender. Echoes come in order, so each older frame
 * is reported as unconfirmed.
 */
void *in_flight_confirm(struct in_flight *in_flight, const struct boosted_frame *frame);

/** Reports every frame as unconfirmed, and forgets them. */
void in_flight_give_up(struct in_flight *in_flight);
void in_flight_forget(struct in_flight *in_flight, const void *sender);

#endif
