/*
 * A wire carries frames in datagrams. It has no sockets and no clock: datagrams, frames and the
 * time go in, and datagrams and frames come out. Times are monotonic microseconds.
 */
#ifndef LIB_BRIDGE_WIRE_H
#define LIB_BRIDGE_WIRE_H

#include "boosted/frame.h"
#include "lib/bridge/table.h"

#include <stddef.h>

#define WIRE_MAX_DATAGRAM 1199U
#define WIRE_MAX_PORTS 3U
#define WIRE_KEY_BYTES 32U
#define WIRE_QUEUE_FRAMES 8192U /* a second of a full 1 Mbit/s bus */
#define WIRE_NEVER INT64_MAX
#define US_PER_MS INT64_C(1000)
#define US_PER_S (1000 * US_PER_MS)

struct datagram {
    const uint8_t *bytes;
    size_t size;
    unsigned port;      /* as an offset from the link's first UDP port */
    bool is_reply;      /* outgoing: to the sender of the one being received, not to the peer */
    int64_t arrived_us; /* incoming: when the kernel got it */
};

struct wire_setup {
    void *context;
    /** False if it could not even be tried, as when there is no route or no address yet. */
    bool (*send)(void *context, const struct datagram *datagram);
    bool (*has_room)(void *context);
    void (*deliver)(void *context, const struct boosted_frame *frame, int64_t expires_us);
    int64_t max_age_us;
    bool has_key;
    uint8_t key[WIRE_KEY_BYTES];
    uint8_t seed[WIRE_KEY_BYTES]; /* random, and never the same twice */
};

/** What became of a datagram. */
enum wire_verdict {
    WIRE_ACCEPTED,
    WIRE_PROVES_PEER, /* accepted, fresh and authentic: the peer is where this came from */
    WIRE_MALFORMED,
    WIRE_FAILS_CHECK, /* forged, damaged, or from an earlier session */
    WIRE_REPLAYED,    /* or doubled, or reflected */
    WIRE_TOO_LATE,
    WIRE_WRONG_KEY,
    WIRE_WRONG_SECURITY, /* only one end has a key */
    WIRE_WRONG_VERSION,
    WIRE_VERDICT_COUNT
};

struct wire_counts {
    uint64_t sent; /* frames, each once */
    uint64_t repeated;
    uint64_t duplicates_ignored;
    uint64_t peer_restarts;
    /* Frames lost. */
    uint64_t expired;
    uint64_t overflowed;
    uint64_t unsupported;
    uint64_t unconfirmed; /* on their way when the peer restarted, so they may have arrived */
    /* Datagrams that the peer sent and we never saw. Some may only have been overtaken. */
    uint64_t missed_datagrams;
};

struct wire_entry {
    struct boosted_frame frame;
    /* The next five are the native wire's. */
    bool begins_batch; /* of frames that were first sent together */
    uint8_t state;
    uint8_t copies; /* sent so far, in all */
    uint8_t repairs;
    uint16_t carrier; /* the counter of the last datagram that held it */
    int64_t born_us;
    int64_t sent_us;
};

/** The first member of each kind of wire's state. Its owner may read the members up to queued. */
struct wire {
    struct wire_counts counts;
    bool up;
    int64_t round_trip_us; /* smoothed; 0 if it is not known */
    int64_t worst_round_trip_us;
    uint32_t held; /* received, and waiting for room on the bus */
    uint32_t queued;

    const struct wire_type *type;
    struct wire_setup setup;
    uint64_t offered;
    int64_t offered_us;
    int64_t offer_gap_us; /* smoothed */
    uint32_t head;
    struct wire_entry queue[WIRE_QUEUE_FRAMES];
};

struct wire_type {
    size_t state_size;
    uint16_t default_port;
    unsigned port_count;
    bool carries_fd;
    bool has_heartbeat;
    bool waits_for_room; /* otherwise it delivers whatever comes, and the bus needs a long queue */
    void (*start)(struct wire *wire, int64_t now_us); /* optional */
    enum wire_verdict (*receive)(struct wire *wire, const struct datagram *datagram,
                                 int64_t now_us);
    /**
     * Sends and delivers what is due, and returns when more will be. Call it then, after offers and
     * receipts (once for a batch, which is how frames come to share datagrams), and when the bus
     * has room.
     */
    int64_t (*poll)(struct wire *wire, int64_t now_us);
};

#define DECLARE_WIRE(name) extern const struct wire_type name##_wire;
WIRES(DECLARE_WIRE)

/** NULL without memory. */
struct wire *wire_new(const struct wire_type *type, const struct wire_setup *setup, int64_t now_us);
void wire_free(struct wire *wire);

/**
 * Queues a valid data or remote frame that appeared on the bus at @p born_us,
 * or counts its loss.
 */
void wire_offer(struct wire *wire, const struct boosted_frame *frame, int64_t born_us);

/* For the wires themselves. */

static inline struct wire_entry *wire_entry(struct wire *wire, uint32_t index)
{
    return &wire->queue[(wire->head + index) % WIRE_QUEUE_FRAMES];
}

static inline int64_t earlier(int64_t a_us, int64_t b_us)
{
    return a_us < b_us ? a_us : b_us;
}

static inline int64_t later(int64_t a_us, int64_t b_us)
{
    return a_us > b_us ? a_us : b_us;
}

void wire_pop(struct wire *wire);

/** When the oldest frame expires, or WIRE_NEVER. */
int64_t wire_expiry_us(struct wire *wire);

bool wire_send(const struct wire *wire, struct datagram datagram);
void wire_note_round_trip(struct wire *wire, int64_t sample_us);

/** CRC-16/X-25. Begin with a @p crc of 0; give a result back to go on from it. */
uint16_t wire_crc16(uint16_t crc, const uint8_t *bytes, size_t size);

#endif
