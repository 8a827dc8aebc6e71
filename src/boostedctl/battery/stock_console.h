/* Talks to a battery as a service tool does: keeps it awake, hears it, and uses its console. */
#ifndef BOOSTEDCTL_BATTERY_STOCK_CONSOLE_H
#define BOOSTEDCTL_BATTERY_STOCK_CONSOLE_H

#include "boostedctl/session.h"
#include "lib/battery/battery_state.h"

struct stock_console {
    struct battery_state state;
    int64_t timeout_ns; /* for each answer */

    struct session session;
    struct bus_port *port;
    struct boosted_host host;
    struct boosted_sender as_esc;
    ev_timer ping_timer;
    int64_t esc_heard_ns;
    int64_t asked_ns;
};

/** @p console is zeroed but for its patience, and must be closed even after a failure. */
bool stock_console_open(struct stock_console *console, const char *bus, struct error *error);
void stock_console_close(struct stock_console *console);

/** Runs the bus until @p done (optional) holds. False after @p max_ns, or if the user interrupts.
 */
bool stock_console_wait(struct stock_console *console, int64_t max_ns,
                        bool (*done)(const struct stock_console *console));

/** For stock_console_wait(). */
bool stock_console_has_readings(const struct stock_console *console);

/** Waits briefly for its readings, and asks who it is if it has not said. */
void stock_console_identify(struct stock_console *console);
void stock_console_command(struct stock_console *console, const char *name);

/** Asks at least once, and again for @p max_ns. True if its state has a new, whole list. */
bool stock_console_read_cells(struct stock_console *console, int64_t max_ns);

/** The same with the tool's patience, and with an error. */
bool stock_console_require_cells(struct stock_console *console, struct error *error);

#endif
