/*
 * Decides when a frame may go to the controller, and what to do when frames stop going out.
 * It has no socket, clock or log: the time is an argument, and the rest goes through callbacks.
 */
#ifndef LIB_BUS_TX_FLOW_CONTROL_H
#define LIB_BUS_TX_FLOW_CONTROL_H

#include "lib/bus/link_state.h"
#include "lib/bus/tx_in_flight.h"

/*
 * From      When                                                          To
 * FLOWING   no frame is confirmed, or taken, for 500 ms                   STALLED
 * STALLED   a frame is confirmed                                          FLOWING
 * either    an adapter that echoes early is error-passive on a quiet bus  PROBING
 * PROBING   its errors fall, another node is heard, or a probe gets out   FLOWING
 */
enum tx_state {
    TX_STATE_FLOWING,
    TX_STATE_STALLED,
    TX_STATE_PROBING /* stalled, and an echo proves nothing, so frames go one at a time */
};

enum tx_result {
    TX_WRITTEN,
    TX_BLOCKED, /* on_ready will follow */
    TX_UNSUPPORTED
};

/** What the user should be told. */
enum tx_notice {
    TX_NOTICE_UNACKNOWLEDGED,
    TX_NOTICE_RESUMED,
    TX_NOTICE_LISTEN_ONLY,
    TX_NOTICE_NO_FD,
    TX_NOTICE_CANNOT_ABORT,
    TX_NOTICE_CANNOT_RESTART,
    TX_NOTICE_UNJAMMED,
    TX_NOTICE_CANNOT_UNJAM
};

/** What the queue asks of the interface under it. None of these may call the queue. */
struct tx_operations {
    void *context;
    /** Returns 0 or an errno value. */
    int (*write)(void *context, const struct boosted_frame *frame);
    /** Whether frames wait in the kernel, which the driver has not taken. */
    bool (*kernel_has_frames)(void *context);
    bool (*restart_controller)(void *context);
    /** Takes the link down and up, which empties it and ends any error state. */
    bool (*cycle_link)(void *context);
    /** True if we may cycle the link to drop frames, and that would empty the adapter. */
    bool (*may_flush)(void *context);
    /** Asks for one call to tx_flow_on_timer(). It replaces the last; NEVER_NS asks for none. */
    void (*set_timer)(void *context, int64_t due_ns);
    void (*notify)(void *context, enum tx_notice notice);
};

/** What the queue tells the senders. None of these may call the queue. @p sender may be NULL. */
struct tx_events {
    void *context;
    /** A blocked write is worth trying again. */
    void (*on_ready)(void *context, bool after_outage);
    /** The frame may have been lost. */
    void (*on_unconfirmed)(void *context, void *sender);
    /** The adapter has the frame, and will not say whether it reaches the bus. */
    void (*on_early_echo)(void *context, void *sender);
    /** Whether the bus has seemed to work since the last verdict. */
    void (*on_early_echo_verdict)(void *context, bool bus_worked);
};

enum tx_timer {
    TX_TIMER_RETRY,   /* of a write that the kernel had no room for */
    TX_TIMER_ABORT,   /* runs on after we give a frame up, since the controller may still hold it */
    TX_TIMER_RESTART, /* from bus-off */
    TX_TIMER_COUNT
};

/** Its owner may read state and in_flight. Times are monotonic. */
struct tx_flow {
    enum tx_state state;
    struct in_flight in_flight;

    struct tx_operations operations;
    struct tx_events events;
    const struct link *link;
    int64_t restart_delay_ns;

    enum can_state error_state;
    int64_t error_state_ns; /* when it was reported */
    int64_t due_ns[TX_TIMER_COUNT];
    int64_t retry_delay_ns;
    int64_t heard_ns;         /* another node */
    int64_t written_ns;       /* NEVER_NS after a reset, or when the next probe may go */
    int64_t confirmed_ns;     /* the last echo, outside TX_STATE_PROBING */
    int64_t waiting_since_ns; /* for an echo or for room; NEVER_NS if not waiting */
    int64_t next_unjam_ns;
    unsigned probe_window; /* how many frames may be in flight until the bus is known to work */
    unsigned maybe_held;   /* frames that were echoed early, and may still be in the adapter */
    bool flushed_in_stall;
    bool told_of_no_privilege;
};

/**
 * @p link is borrowed, and its owner keeps it up to date. @p restart_ms is how long a bus-off lasts
 * before the queue ends it, where the kernel does not; 0 or less gives the default.
 */
void tx_flow_init(struct tx_flow *queue, const struct link *link, int32_t restart_ms,
                  const struct tx_operations *operations, const struct tx_events *events);

/** Calls none of the events. */
enum tx_result tx_flow_write(struct tx_flow *queue, const struct tx_frame *frame, int64_t now_ns);

/** No event will name @p sender again. */
void tx_flow_forget(struct tx_flow *queue, const void *sender);

/** The driver has echoed one of our frames. */
void tx_flow_on_echo(struct tx_flow *queue, const struct boosted_frame *frame, int64_t now_ns);

/** A frame has come from another node, and not from a program on this machine. */
void tx_flow_on_other_node(struct tx_flow *queue, int64_t now_ns);
void tx_flow_on_error_state(struct tx_flow *queue, enum can_state state, int64_t now_ns);

/** The link has gone down, come up or been replaced, and whatever it held is gone. */
void tx_flow_on_link_reset(struct tx_flow *queue);

/** If true, pass in any waiting echoes before tx_flow_on_timer(). They may cancel the abort. */
bool tx_flow_abort_is_due(const struct tx_flow *queue, int64_t now_ns);
void tx_flow_on_timer(struct tx_flow *queue, int64_t now_ns);

/** The transmit watchdog. Call it twice a second while the link is up. */
void tx_flow_watchdog(struct tx_flow *queue, int64_t now_ns);

#endif
