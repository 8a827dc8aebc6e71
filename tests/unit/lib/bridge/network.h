/* Two ends of a wire, joined by a seeded, simulated network, on a clock that the test owns. */
#ifndef TESTS_NETWORK_H
#define TESTS_NETWORK_H

#include "check.h"
#include "lib/bridge/wire.h"

#define DELAY_BUCKETS 2048

/** Chances are in thousandths. */
struct impairments {
    unsigned loss;
    unsigned burst; /* of a run of 20 losses */
    unsigned doubling;
    unsigned corruption;
    int64_t delay_us;
    int64_t jitter_us;   /* reorders */
    int64_t us_per_byte; /* makes a queue */
    /* As netem's gemodel: into the state that loses everything, and out of it. */
    unsigned into_bad;
    unsigned out_of_bad;
    bool shared;       /* one queue and one state for both directions, as on lo */
    int64_t buffer_us; /* the longest that the queue gets; 0 for no limit */
};

/* Each frame carries its number and its time of birth, and the far end checks both. */
struct end {
    struct wire *wire; /* NULL while it is stopped */
    struct wire_setup setup;
    struct impairments impairments; /* for what it sends */
    struct wire_counts past;        /* of its earlier lives */
    int64_t clock_offset_us;
    int64_t frame_interval_us; /* 0 offers none */
    int64_t bus_interval_us;   /* how long its bus takes over a frame */
    unsigned slow_every;       /* if not 0, every such frame has one identifier, the rest another */
    uint64_t offered;
    uint64_t slow_delivered;
    uint64_t delays[DELAY_BUCKETS]; /* by half milliseconds */
    uint64_t delivered;
    uint64_t out_of_order; /* or doubled */
    uint64_t late;         /* by more than the bound that network_reset() was given */
    int64_t worst_delay_us;
    uint64_t datagrams;
    uint64_t bytes;
    uint64_t verdicts[WIRE_VERDICT_COUNT];

    uint64_t next_number;
    int64_t next_frame_us;
    int64_t next_poll_us;
    int64_t bus_free_us;
    int64_t queue_free_us;
    unsigned burst_left;
    bool is_bad;
};

extern struct end ends[2];

/** Optional. Sees each datagram as it is sent, whatever becomes of it. */
extern void (*network_tap)(const struct end *from, const struct datagram *datagram);

/** Both ends have the same key and a 5 ms delay, and are stopped. */
void network_reset(const struct wire_type *type, uint64_t seed, int64_t late_after_us);

/** Starts the end, or restarts it with all that it knew forgotten. */
void network_start(struct end *end);
void network_stop(struct end *end);
void network_run(int64_t duration_ms);

/** Stops the offers, clears the impairments, and lets everything arrive. */
void network_settle(void);

enum wire_verdict network_inject(struct end *to, const struct datagram *datagram);

/** Of both directions together, rounded up to half a millisecond. */
int64_t network_p99_us(void);

/** What the end has counted as lost, in all its lives. */
uint64_t losses_of(const struct end *end);

#endif
