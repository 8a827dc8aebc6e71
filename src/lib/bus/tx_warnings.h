/* Writes the notices of the transmit flow control to the log. */
#ifndef LIB_BUS_TX_WARNINGS_H
#define LIB_BUS_TX_WARNINGS_H

#include "lib/bus/bus.h"
#include "lib/bus/tx_flow_control.h"

/** Limits the messages that could repeat. It starts as all zeros. */
struct tx_warnings {
    int64_t next_unsupported_ns;
    int64_t next_cannot_abort_ns;
};

void tx_warnings_notice(struct tx_warnings *warnings, enum tx_notice notice,
                        const struct bus_config *config, const struct link *link);

#endif
