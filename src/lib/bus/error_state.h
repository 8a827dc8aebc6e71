/* Follows a controller's error state from its error frames, and logs each change with advice. */
#ifndef LIB_BUS_ERROR_STATE_H
#define LIB_BUS_ERROR_STATE_H

#include "boosted/frame.h"

#include <linux/can/netlink.h>

struct controller {
    enum can_state state;
    uint64_t error_frames;
    uint64_t bus_offs;
    uint64_t overruns;
    int64_t next_log_ns[CAN_STATE_MAX];
    int64_t next_overrun_log_ns;
};

/** As `ip` names it, in lower case: error-active, bus-off and so on. */
const char *controller_state_name(enum can_state state);

void controller_set_state(struct controller *controller, const char *bus, enum can_state state);

/** Returns @p before if the frame reports no state. */
enum can_state controller_state_from_frame(const struct boosted_frame *error,
                                           enum can_state before);

/** Counts it. Returns true if @p error says that the controller lost a received frame. */
bool controller_count_error(struct controller *controller, const char *bus,
                            const struct boosted_frame *error);

#endif
