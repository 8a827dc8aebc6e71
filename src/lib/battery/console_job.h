/*
 * Reads a stock battery's cells, or clears its lockout, through its console. The daemon and the
 * command line both run this, so their checks are the same. It never waits, and has no clock.
 */
#ifndef LIB_BATTERY_CONSOLE_JOB_H
#define LIB_BATTERY_CONSOLE_JOB_H

#include "boosted/profile.h"
#include "lib/battery/battery_state.h"

#define CONSOLE_JOB_STEP_S 0.02
#define CLEAR_AFTER_STILL_S 60 /* for a clear that nobody at the board has asked for */
#define RELOCK_WATCH_S 15      /* owners report packs that lock again after a few seconds */

enum console_phase {
    CONSOLE_IDLE,
    CONSOLE_READING,
    CONSOLE_CHECKING, /* reads the cells before a clear */
    CONSOLE_CLEARING,
    CONSOLE_RESTARTING,
    CONSOLE_WATCHING,
    CONSOLE_EXAMINING, /* reads the cells after it has locked again */
    CONSOLE_DONE,
    CONSOLE_FAILED
};

extern const char *const console_phase_names[];

/** The caller zeroes it, and sets the first two members. It gives the state its frames. */
struct console_job {
    struct battery_state *state;
    const struct boosted_host *host;

    enum console_phase phase;
    struct error error; /* why it has failed */

    int64_t timeout_ns;
    int64_t phase_began_ns;
    int64_t sent_ns;
    const char *command; /* waits for its route to take effect */
    bool was_clear;
};

/** It asks at least once, and again until @p timeout_ns has passed. */
void console_job_read_cells(struct console_job *job, int64_t timeout_ns, int64_t now_ns);

/** @p timeout_ns is for each answer. */
void console_job_clear_lockout(struct console_job *job, int64_t timeout_ns, int64_t now_ns);

bool console_job_is_running(const struct console_job *job);

/** Call it every CONSOLE_JOB_STEP_S while it runs. */
void console_job_step(struct console_job *job, int64_t now_ns);

/** The checks before a clear, by the latest list of cells. */
bool is_safe_to_clear(const struct battery_state *state, struct error *error);

#endif
