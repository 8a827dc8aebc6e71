/* The native wire's state: its session (native.c), and a stream of frames each way. */
#ifndef LIB_BRIDGE_NATIVE_H
#define LIB_BRIDGE_NATIVE_H

#include "lib/bridge/load_shedding.h"
#include "lib/bridge/native_capacity.h"
#include "lib/bridge/native_format.h"
#include "lib/bridge/native_loss.h"
#include "lib/bridge/native_overflow.h"

#define NATIVE_WINDOW_FRAMES                                             \
    WIRE_QUEUE_FRAMES /* divides 65536, so sequence numbers can index it \
                       */
#define NATIVE_FLIGHT_DATAGRAMS 2048U
#define NATIVE_IP_UDP_BYTES 28U

enum frame_state {
    FRAME_UNSENT,
    FRAME_SENT,
    FRAME_LOST, /* and so it is due to go again */
    FRAME_ARRIVED
};

enum datagram_fate {
    FATE_UNKNOWN,
    FATE_MISSING, /* in a report, so far */
    FATE_ARRIVED
};

/** The datagrams that we have sent, by their counters. */
struct flight {
    uint64_t next;
    uint64_t seen;    /* one more than the newest that has arrived */
    uint64_t settled; /* all before it have arrived, or are taken for lost */
    uint64_t arrived; /* in the last report; bit n is seen - 1 - n */
    uint64_t sent_bytes;
    int64_t reported_us; /* what we sent up to then was due at the peer when it last spoke */
    int64_t reorder_us;
    int64_t late_until_us; /* a frame has just arrived too late, or nearly so */
    struct sent_datagram {
        int64_t sent_us;
        int64_t born_us;     /* its first frame, or WIRE_NEVER */
        int64_t expected_us; /* as in struct arrival */
        uint64_t bytes;      /* sent_bytes, with this one */
        uint16_t first;
        uint16_t frames;
        enum datagram_fate fate;
    } datagrams[NATIVE_FLIGHT_DATAGRAMS];
};

/** Frames that we send. Those in flight are at the head of the wire's queue. */
struct sender {
    uint16_t base; /* the sequence number of the oldest that we still have */
    uint16_t in_flight;
    uint16_t acked; /* behind base if we have given up on some */
    uint16_t room;
    uint16_t skipped;
    uint16_t lost;       /* how many are FRAME_LOST */
    uint16_t first_lost; /* none before this place in the queue is */

    /* The schedule's. */
    unsigned probes;      /* since we last heard the peer */
    int64_t wrote_us;     /* the last datagram with frames */
    int64_t caught_up_us; /* when a backlog may go on */
    uint16_t repaired_to; /* the sequence number after the newest frame that has been repaired */
    int64_t next_repeat_us;

    /* For finding an overload. The first two are as of its last check. */
    uint64_t offered;
    unsigned newly_arrived;
    struct service_rate offer_rate;
    struct service_rate service_rate;

    struct loss loss;
    struct capacity capacity;
    struct overflow overflow;
    struct flight flight;
};

/** The queued frames that go into one datagram. */
struct span {
    uint16_t start;
    uint16_t frames;
};

/** Frames that we receive. Our numbers run on across sessions; the peer's frame 0 is our origin. */
struct receiver {
    uint16_t origin;
    uint16_t delivered;
    uint16_t expected;
    uint16_t skipped;
    uint16_t holes;       /* between delivered and expected */
    uint16_t early;       /* frames that wait beyond expected */
    uint16_t first_early; /* the number of the first of those */
    int64_t failing_until_us;
    struct service_rate service_rate;
    struct slot {
        struct boosted_frame frame;
        bool present;
        int64_t expires_us;
    } slots[NATIVE_WINDOW_FRAMES];
};

struct session {
    bool exists;
    bool confirmed;   /* the peer has used it too */
    bool is_extended; /* both ends know version 2 of the data datagram */
    struct nonce ours;
    struct nonce theirs;
    struct native_seal sending;
    struct native_seal receiving;

    uint64_t newest_counter;
    uint64_t replay_window; /* bit n is newest_counter - n */

    uint32_t clock_offset_us;
};

struct native {
    struct wire wire;
    struct session session;
    struct nonce offer; /* our nonce for the next session; none is used twice */
    uint64_t offers_made;
    int64_t heard_us;
    int64_t resumed_us; /* when a long silence last ended */

    int64_t last_sent_us;
    int64_t next_hello_us;
    int64_t next_request_us;
    int64_t ack_due_us;
    unsigned unacked_datagrams;
    uint16_t advertised_end; /* the end of the window that the peer last heard of */
    struct delay delay;
    struct sender sender;
    struct receiver receiver;
    struct backlog backlog; /* scratch, for either direction */
};

/** The most that a data datagram needs beside its frames. */
size_t native_overhead_bytes(const struct native *link);

/** How long an acknowledgement may wait. The peer, seeing the same network, waits as long. */
int64_t native_ack_delay_us(const struct native *link);

/** Forgets a session's frames in flight. */
void sender_reset(struct native *link);
void sender_mark(struct native *link, uint16_t index, enum frame_state state);

/** When the oldest frame is given up, or WIRE_NEVER. */
int64_t sender_expiry_us(struct native *link);
void sender_expire(struct native *link, int64_t now_us);
void sender_take_ack(struct native *link, const struct native_header *header);

/** Writes @p span, and records its frames as sent in the next datagram. Returns where they end. */
uint8_t *sender_write(struct native *link, struct span span, uint8_t *out, int64_t now_us);

/** Call it for every data datagram, with frames or without. */
void flight_add(struct native *link, struct span span, size_t size, int64_t now_us);
void flight_hear(struct native *link, const struct native_header *header, int64_t now_us);

/** When the oldest datagram with frames left that is newer than all that have arrived. */
int64_t flight_unanswered_us(const struct flight *flight);

/** How much later than its successors a datagram may arrive. */
int64_t flight_reorder_us(const struct native *link);

/** Marks the frames of overdue datagrams as lost. Returns when the next will be overdue. */
int64_t flight_settle(struct native *link, int64_t now_us);

/** As many frames from @p start as fit in a datagram, up to @p end. */
struct span schedule_fill(struct native *link, unsigned start, unsigned end);
size_t schedule_span_bytes(struct native *link, struct span span);

/** When to ask again. If that is @p now_us, it has set @p span, which must be sent. */
int64_t schedule_next(struct native *link, int64_t now_us, struct span *span);

/** Call it before each turn at sending. */
void overload_shed(struct native *link, int64_t now_us);

void receiver_reset(struct receiver *receiver);

/** How many frames it can take from the next that it expects. */
uint16_t receiver_room(const struct receiver *receiver);

/** Stops waiting for the frames before @p base, which the peer has given up. */
void receiver_skip_to(struct receiver *receiver, uint16_t base);

/** False for a frame that we have had, or have no room for. */
bool receiver_store(struct receiver *receiver, uint16_t sequence, const struct boosted_frame *frame,
                    int64_t expires_us);

/** Hands over what the bus has room for. Returns when the next of the rest expires. */
int64_t receiver_deliver(struct native *link, int64_t now_us);

#endif
