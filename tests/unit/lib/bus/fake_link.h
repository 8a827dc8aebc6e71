/*
 * A transmit queue on a virtual clock, above a model of the kernel's queue, a driver, a controller
 * and its bus. Frames are numbered from 0, and each is its own sender.
 */
#ifndef TESTS_BUS_FAKE_LINK_H
#define TESTS_BUS_FAKE_LINK_H

#include "lib/bus/tx_flow_control.h"
#include "lib/support/clock.h"

#define FAKE_MAX_FRAMES 4096
#define FAKE_NOTICE_KINDS (TX_NOTICE_CANNOT_UNJAM + 1)

struct frame_fate {
    unsigned sends;       /* times on the wire */
    unsigned unconfirmed; /* times that the queue reported it so */
    bool doubted;         /* echoed early, and then covered by a bad verdict */
    unsigned echo_period; /* of its early echo; 0 without one */
};

struct fake_link {
    struct tx_flow queue;
    struct link link;
    int64_t now_ns;

    /* The world, for a test to set. */
    bool acknowledged;
    bool other_node_talks;
    bool bus_is_busy; /* our frames lose every arbitration */
    bool driver_is_jammed;
    bool privileged;
    bool declared;
    int write_errno;
    unsigned controller_depth;

    /* What is under the queue. */
    enum can_state error_state;
    unsigned pending[FAKE_MAX_FRAMES]; /* the oldest first */
    unsigned pending_count;
    unsigned in_controller; /* of those; the rest are in the kernel */
    int64_t timer_ns;
    int64_t next_watchdog_ns;

    /* What has happened. */
    struct frame_fate fates[FAKE_MAX_FRAMES];
    unsigned written;
    unsigned write_calls;
    unsigned on_wire;
    unsigned next_on_wire; /* one more than the newest there */
    bool out_of_order;
    unsigned unconfirmed;
    unsigned readies;
    unsigned readies_after_outage;
    unsigned restarts;
    unsigned cycles;
    unsigned period; /* verdicts on early echoes, plus one */
    unsigned notices[FAKE_NOTICE_KINDS];
};

/** A healthy link with the driver of this name, declared and with the privilege. */
void fake_begin(struct fake_link *fake, const char *driver, int32_t restart_ms);

/** Offers the next frame. @p abort_ms is from now, or 0 for never. */
enum tx_result fake_write(struct fake_link *fake, int64_t abort_ms, bool goes_stale);

/** Lets time pass. The bus carries one frame each millisecond. */
void fake_run(struct fake_link *fake, int64_t ms);

void fake_set_error_state(struct fake_link *fake, enum can_state state);

/** The controller loses the frames that it holds, and says nothing. */
void fake_drop_held(struct fake_link *fake);
void fake_set_up(struct fake_link *fake, bool up);

#endif
