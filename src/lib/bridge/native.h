/* The native wire's state: its session (native.c), and a stream of frames each way. */
#ifndef LIB_BRIDGE_NATIVE_H
#define LIB_BRIDGE_NATIVE_H

#include "lib/bridge/load_shedding.h"
#include "lib/bridge/native_format.h"
#include "lib/bridge/native_path.h"

#define NATIVE_WINDOW_FRAMES 1024U /* divides 65536, so that sequence numbers can index it */
#define NATIVE_ACK_DELAY_US (5 * US_PER_MS)

/** Frames that we send. Those in flight are at the head of the wire's queue. */
struct sender {
    uint16_t base; /* the sequence number of the oldest that we still have */
    uint16_t in_flight;
    uint16_t acked; /* behind base if we have given up on some */
    uint16_t room;
    uint16_t skipped;
    uint16_t written_to; /* where in the queue the last datagram ended */
    bool resending_all;
    unsigned datagrams_in_flight;
    unsigned datagram_limit;
    unsigned backoff;
    int64_t jitter_us;
    int64_t latest_round_trip_us;
    int64_t wrote_us;    /* the last datagram with frames */
    int64_t advanced_us; /* the last acknowledgement of something new */
    unsigned newly_sent; /* since the last service_rate_update() */
    struct service_rate service_rate;
    struct path path;
};

/** Which of the queued frames go into one datagram. */
struct span {
    uint16_t start;
    bool is_resend;
    bool is_probe; /* only what the oldest datagram held */
};

/** Frames that we receive. Our numbers run on across sessions; the peer's frame 0 is our origin. */
struct receiver {
    uint16_t origin;
    uint16_t delivered;
    uint16_t expected;
    uint16_t skipped;
    uint16_t holes; /* between delivered and expected */
    struct service_rate service_rate;
    struct slot {
        struct boosted_frame frame;
        bool present;
        int64_t expires_us;
    } slots[NATIVE_WINDOW_FRAMES];
};

struct session {
    bool exists;
    bool confirmed; /* the peer has used it too */
    struct nonce ours;
    struct nonce theirs;
    struct native_seal sending;
    struct native_seal receiving;
    uint64_t next_counter;
    uint64_t newest_counter;
    uint64_t replay_window;   /* bit n is newest_counter - n */
    uint64_t first_unsettled; /* the first counter that is not yet known as arrived or lost */
    uint32_t clock_offset_us;
    int64_t best_round_trip_us;
};

struct native {
    struct wire wire;
    struct session session;
    struct nonce offer; /* our nonce for the next session; none is used twice */
    uint64_t offers_made;
    int64_t heard_us;
    int64_t last_sent_us;
    int64_t next_hello_us;
    int64_t next_request_us;
    int64_t ack_due_us;
    unsigned unacked_datagrams;
    uint16_t advertised_end; /* the end of the window that the peer last heard of */
    struct sender sender;
    struct receiver receiver;
    struct backlog backlog; /* scratch, for either direction */
};

/** Forgets a session's frames in flight. */
void sender_reset(struct native *link);
void sender_expire(struct native *link, int64_t now_us);
void sender_take_ack(struct native *link, const struct native_header *header, int64_t now_us);
void sender_note_round_trip(struct native *link, int64_t sample_us, int64_t now_us);

/** Call it after each turn at sending. Under overload it gives up frames that are still unsent. */
void sender_shed(struct native *link, int64_t now_us);

/** When sender_plan() will next have something, or WIRE_NEVER. */
int64_t sender_due_us(struct native *link, int64_t now_us);

/** False if no frame is due. */
bool sender_plan(struct native *link, int64_t now_us, struct span *span);

/** Writes as much of @p span as fits before @p end, and records it as sent. */
uint8_t *sender_write(struct native *link, struct span span, uint8_t *out, const uint8_t *end,
                      int64_t now_us);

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
