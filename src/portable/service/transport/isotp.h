/* The service's messages on classic CAN: ISO 15765-2, with normal addressing and 29-bit
 * identifiers. It pads its frames, and takes others' padded or not. */
#ifndef PORTABLE_SERVICE_TRANSPORT_ISOTP_H
#define PORTABLE_SERVICE_TRANSPORT_ISOTP_H

#include "boosted/frame.h"
#include "portable/service/message.h"

#define ISOTP_TIMEOUT_MS 1000U /* for a flow control, and for each consecutive frame */

struct isotp_transfer {
    uint8_t bytes[1 + SERVICE_MAX_DATA];
    uint8_t size; /* 0 while there is none */
    uint8_t done;
    uint8_t sequence;
    uint32_t progress_ms;
};

struct isotp {
    uint32_t own_id;
    uint32_t peer_id;
    uint8_t st_min_ms;
    struct isotp_transfer in;
    struct isotp_transfer out;
    uint8_t pending_flow_status; /* the first byte of the flow control to send, or 0 */
    bool awaits_flow;
    uint8_t waits;
    uint8_t block_left; /* 0 for no limit */
    uint8_t peer_st_min_ms;
    bool has_sent;
    uint32_t sent_ms;
    uint16_t dropped; /* messages given up, in either direction; wraps */
};

/**
 * @p st_min_ms, at most 127, is the gap that we ask the peer to leave between frames. We leave it
 * too.
 */
void isotp_start(struct isotp *isotp, uint32_t own_id, uint32_t peer_id, uint8_t st_min_ms);

/** Takes any frame. True for a whole message, and only then is @p message written. */
bool isotp_take(struct isotp *isotp, const struct boosted_frame *frame, uint32_t now_ms,
                struct service_message *message);

/** False while an earlier message is still being sent. */
bool isotp_send(struct isotp *isotp, const struct service_message *message, uint32_t now_ms);

/**
 * Gives the next data or flow control frame that is due. It also runs the timeouts, so call it
 * often.
 */
bool isotp_next_frame(struct isotp *isotp, uint32_t now_ms, struct boosted_frame *frame);

/** Whether a message is on its way, in either direction. */
static inline bool isotp_is_busy(const struct isotp *isotp)
{
    return isotp->in.size != 0 || isotp->out.size != 0;
}

#endif
