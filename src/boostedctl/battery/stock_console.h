/* A client of a stock battery's text console over CAN. It also pings to keep the battery awake. */
#ifndef BOOSTEDCTL_BATTERY_STOCK_CONSOLE_H
#define BOOSTEDCTL_BATTERY_STOCK_CONSOLE_H

#include "boostedctl/session.h"
#include "lib/battery/console_job.h"

struct stock_console {
    struct battery_state state;
    int64_t timeout_ns; /* for each answer */
    const char *bus;    /* for the commands in the advice */
    struct console_job job;

    struct session session;
    struct bus_port *port;
    struct boosted_host host;
    struct boosted_sender as_esc;
    ev_timer ping_timer;
    int64_t esc_heard_ns;
};

/** The caller zeroes @p console and sets its timeout. It must be closed even after a failure. */
bool stock_console_open(struct stock_console *console, const char *bus, struct error *error);
void stock_console_close(struct stock_console *console);

/** Runs the loop until the optional @p done is true. False after @p max_ns, or at a signal. */
bool stock_console_wait(struct stock_console *console, int64_t max_ns,
                        bool (*done)(const struct stock_console *console));

/** A condition for stock_console_wait(). */
bool stock_console_has_readings(const struct stock_console *console);

/** Waits briefly for the battery's readings, and asks for its identity if that is unknown. */
void stock_console_identify(struct stock_console *console);

/** Runs the job that has been started, up to the phase @p until. False if it ends or skips that. */
bool stock_console_run_job(struct stock_console *console, enum console_phase until);

/** Asks for the cell voltages, and retries for @p max_ns. True if a new, whole list came. */
bool stock_console_read_cells(struct stock_console *console, int64_t max_ns);

/** The same, but it retries for the console's timeout and then sets @p error. */
bool stock_console_require_cells(struct stock_console *console, struct error *error);

#endif
