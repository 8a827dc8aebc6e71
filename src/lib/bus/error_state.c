#include "lib/bus/error_state.h"

#include "lib/support/log.h"

#include <linux/can/error.h>

const char *controller_state_name(enum can_state state)
{
    static const char *const names[CAN_STATE_MAX] = {
        "error-active", "error-warning", "error-passive", "bus-off", "stopped", "sleeping",
    };

    return state < CAN_STATE_MAX ? names[state] : "unknown";
}

void controller_set_state(struct controller *controller, const char *bus, enum can_state state)
{
    if (state == controller->state || state > CAN_STATE_BUS_OFF) {
        return;
    }
    controller->state = state;
    controller->bus_offs += state == CAN_STATE_BUS_OFF;
    if (!log_is_due(&controller->next_log_ns[state])) {
        return;
    }
    if (state == CAN_STATE_ERROR_ACTIVE) {
        log_info(bus, "the controller is error-active again, which is normal");
    } else {
        log_warning(bus, "the controller is %s; check the bit rate, the wiring and the termination",
                    controller_state_name(state));
    }
}

enum can_state controller_state_from_frame(const struct boosted_frame *error, enum can_state before)
{
    const uint8_t detail = error->id & CAN_ERR_CRTL ? error->data[1] : 0;

    if (error->id & CAN_ERR_BUSOFF) {
        return CAN_STATE_BUS_OFF;
    }
    if (detail & (CAN_ERR_CRTL_RX_PASSIVE | CAN_ERR_CRTL_TX_PASSIVE)) {
        return CAN_STATE_ERROR_PASSIVE;
    }
    if (detail & (CAN_ERR_CRTL_RX_WARNING | CAN_ERR_CRTL_TX_WARNING)) {
        return CAN_STATE_ERROR_WARNING;
    }
    return (error->id & CAN_ERR_RESTARTED) || (detail & CAN_ERR_CRTL_ACTIVE)
               ? CAN_STATE_ERROR_ACTIVE
               : before;
}

bool controller_count_error(struct controller *controller, const char *bus,
                            const struct boosted_frame *error)
{
    const bool overrun = (error->id & CAN_ERR_CRTL) && (error->data[1] & CAN_ERR_CRTL_RX_OVERFLOW);

    controller->error_frames++;
    controller->overruns += overrun;
    if (overrun && log_is_due(&controller->next_overrun_log_ns)) {
        log_warning(bus, "the controller overran and lost frames; on an MCP2515, raise the "
                         "overlay's spimaxfrequency to 10000000");
    }
    return overrun;
}
