/* Talks to a battery as a service tool does: keeps it awake, hears it, and uses its console. */
#ifndef BOOSTEDCTL_BATTERY_SERVICE_TOOL_H
#define BOOSTEDCTL_BATTERY_SERVICE_TOOL_H

#include "boostedctl/session.h"
#include "lib/battery/battery_state.h"

struct service_tool {
    struct battery_state state;
    int64_t patience_ns; /* for each answer */

    struct session session;
    struct bus_port *port;
    struct boosted_host host;
    struct boosted_sender as_esc;
    ev_timer pinger;
    int64_t esc_heard_ns;
    int64_t asked_ns;
};

/** @p tool is zeroed but for its patience, and must be closed even after a failure. */
bool tool_open(struct service_tool *tool, const char *bus, struct error *error);
void tool_close(struct service_tool *tool);

/** Runs the bus until @p done (optional) holds. False after @p max_ns, or if the user interrupts.
 */
bool tool_wait(struct service_tool *tool, int64_t max_ns,
               bool (*done)(const struct service_tool *tool));

/** For tool_wait(). */
bool tool_has_readings(const struct service_tool *tool);

/** Waits briefly for its readings, and asks who it is if it has not said. */
void tool_meet(struct service_tool *tool);
void tool_command(struct service_tool *tool, const char *name);

/** Asks at least once, and again for @p max_ns. True if its state has a new, whole list. */
bool tool_read_cells(struct service_tool *tool, int64_t max_ns);

/** The same with the tool's patience, and with an error. */
bool tool_require_cells(struct service_tool *tool, struct error *error);

#endif
