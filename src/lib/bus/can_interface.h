/* The CAN interface under a bus. It rides out everything that can happen to the link. */
#ifndef LIB_BUS_CAN_INTERFACE_H
#define LIB_BUS_CAN_INTERFACE_H

#include "lib/bus/bus.h"
#include "lib/bus/tx_flow_control.h"

struct can_interface_events {
    void *context;
    void (*on_frame)(void *context, const struct boosted_frame *frame, int64_t wall_ns);
    void (*on_loss)(void *context, uint32_t count);
    struct tx_events tx;
};

struct can_interface *can_interface_open(struct ev_loop *loop, const struct bus_config *config,
                                         const struct can_interface_events *events,
                                         struct error *error);
void can_interface_close(struct can_interface *interface);

/** Calls none of the events. */
enum tx_result can_interface_write(struct can_interface *interface, const struct tx_frame *tx_frame,
                                   int64_t now_ns);

/** No event will name @p sender again. */
void can_interface_forget(struct can_interface *interface, const void *sender);

/** Whether every written frame has left the controller. */
bool can_interface_is_idle(const struct can_interface *interface);

/** Reads what is waiting. */
void can_interface_drain(struct can_interface *interface);

/** Fills in the members of @p status that only the interface knows. */
void can_interface_get_status(const struct can_interface *interface, struct bus_status *status);

#endif
