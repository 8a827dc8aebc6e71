#include "boostedctl/battery/unlock.h"

#include "boostedctl/battery/show.h"
#include "lib/support/log.h"

#include <stdio.h>

static bool user_agrees(struct session *session)
{
    fputs("The lockout protects you from a failing cell. Clear it and restart the battery? Type "
          "yes: ",
          stderr);
    return session_confirm(session);
}

bool unlock_battery(struct stock_console *console, bool asks_first, struct error *error)
{
    struct battery_state *state = &console->state;

    if (!stock_console_require_cells(console, error)) {
        return false;
    }
    show_cells(console, OUTPUT_TEXT);
    const bool has_readings =
        stock_console_wait(console, console->timeout_ns, stock_console_has_readings);
    if (!is_safe_to_clear(state, error)) {
        return false;
    }
    if (has_readings && !battery_state_is_locked_out(state)) {
        log_warning(NULL, "the battery reports no error, so there may be nothing to clear");
    }
    if (asks_first && !user_agrees(&console->session)) {
        return FAIL(error, "not confirmed, so nothing was changed");
    }
    /* It checks again, since the first list may have been garbled, or the battery swapped. */
    console_job_clear_lockout(&console->job, console->timeout_ns, monotonic_ns());
    if (stock_console_run_job(console, CONSOLE_WATCHING) && console->job.was_clear) {
        log_info(NULL, "it has restarted; watching for %d s whether it locks again",
                 RELOCK_WATCH_S);
    }
    if (!stock_console_run_job(console, CONSOLE_DONE)) {
        return FAIL(error, "%s", console->job.error.text);
    }
    printf("The battery reports no error now, %d s after its restart.\n", RELOCK_WATCH_S);
    return true;
}
