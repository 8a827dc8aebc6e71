/* The sending half of an interface. It bounds what an outage can leave in the kernel and the
 * adapter. */
#ifndef LIB_BUS_TX_QUEUE_H
#define LIB_BUS_TX_QUEUE_H

#include "lib/bus/can_interface.h"
#include "lib/bus/controller.h"
#include "lib/support/timer.h"

/** The device sets the first five members, and keeps fd and heard_ns up to date. */
struct tx_queue {
    const struct bus_config *config;
    const struct can_interface_events *events;
    struct link *link;
    struct controller *controller;
    struct can_interface *interface;
    int fd;
    int64_t heard_ns; /* from another node */

    struct in_flight in_flight;
    bool stalled;

    struct timer retry;
    struct timer recall; /* outlasts a write-off, since that frame may be in the controller still */
    struct timer restart;
    int64_t retry_delay_ns;
    int64_t waiting_since_ns; /* for a confirmation or for room; NEVER_NS if not waiting */
    int64_t confirmed_ns;
    unsigned probes; /* how many frames may wait in a bus that is not known to work */
    bool emptied_in_stall;
    bool told_cure;
    int64_t next_unjam_ns;

    /* For a driver whose echo does not mean sent. */
    bool wary;           /* frames go singly, until one has gone without an error */
    unsigned maybe_held; /* frames that the adapter may still have */
    int64_t probed_ns;

    int64_t next_refusal_log_ns;
    int64_t next_recall_log_ns;
};

bool tx_queue_open(struct tx_queue *queue, struct ev_loop *loop, struct error *error);
void tx_queue_close(struct tx_queue *queue);

enum tx_result tx_queue_write(struct tx_queue *queue, const struct tx_frame *tx_frame,
                              int64_t now_ns);
void tx_queue_take_echo(struct tx_queue *queue, const struct boosted_frame *frame, int64_t now_ns);

/** The controller's state has changed from @p before. */
void tx_queue_follow_state(struct tx_queue *queue, enum can_state before);

/** The link has gone down or has been replaced, and whatever it held is gone. */
void tx_queue_reset(struct tx_queue *queue);

/** Twice a second, while the link is up. */
void tx_queue_inspect(struct tx_queue *queue, int64_t now_ns);

#endif
