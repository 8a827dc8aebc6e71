#include "boostedctl/battery/unlock.h"

#include "boostedctl/battery/show.h"
#include "lib/support/append.h"
#include "lib/support/log.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* BeamBreak's utility waits this long */
#define RESET_WAIT_NS (4 * NS_PER_S)
#define REBOOT_WAIT_NS NS_PER_S
#define RELOCK_WATCH_S 15 /* owners report packs that lock again after a few seconds */

/* The restart takes the power and the brakes away, so the board must be at rest. */
static bool is_safe_to_clear(const struct stock_console *console, struct error *error)
{
    const int32_t load_ma = battery_state_load_ma(&console->state);
    struct battery_state as_if_locked = console->state;
    struct verdict verdict;

    if (llabs(load_ma) >= BATTERY_STATE_REST_MA) {
        return FAIL(error, "refusing: %.1f A is flowing; stop the board, and unplug the charger",
                    load_ma / 1000.0);
    }
    boosted_message_init(&as_if_locked.latest[BOOSTED_CHARGE], BOOSTED_CHARGE);
    boosted_message_set(&as_if_locked.latest[BOOSTED_CHARGE], BOOSTED_CHARGE_STATE,
                        BOOSTED_CHARGE_ERROR);
    battery_state_judge(&as_if_locked, monotonic_ns(), &verdict);
    verdict.advice[0] = (char)tolower((unsigned char)verdict.advice[0]);
    return verdict.kind == VERDICT_SAFE_TO_CLEAR || FAIL(error, "refusing: %s", verdict.advice);
}

static bool user_agrees(struct session *session)
{
    fputs("The lockout protects you from a failing cell. Clear it and restart the battery? Type "
          "yes: ",
          stderr);
    return session_confirm(session);
}

static bool has_failed(const struct stock_console *console)
{
    return battery_state_is_locked_out(&console->state) ||
           monotonic_ns() - console->state.reported_ns > BATTERY_STATE_SILENCE_NS;
}

static bool stays_clear(struct stock_console *console, struct error *error)
{
    const struct cell_list *cells = &console->state.cells;
    const int64_t back_ns = monotonic_ns();
    const bool ever_clear = !battery_state_is_locked_out(&console->state);

    if (ever_clear) {
        log_info(NULL, "it has restarted; watching for %d s whether it locks again",
                 RELOCK_WATCH_S);
    }
    if (!stock_console_wait(console, RELOCK_WATCH_S * NS_PER_S, has_failed)) {
        return !console->session.interrupted;
    }
    const double after_s = (double)(monotonic_ns() - back_ns) / NS_PER_S;
    if (!battery_state_is_locked_out(&console->state)) {
        return FAIL(error, "the battery fell silent after its restart; switch it on, and check it "
                           "with `boostedctl battery status`");
    }
    const bool listed = stock_console_read_cells(console, console->timeout_ns);
    if (ever_clear) {
        error_set(error, "the battery locked again %.0f s after its restart", after_s);
    } else {
        error_set(error, "the battery still reports an error");
    }
    append(error->text, sizeof error->text,
           ", so its fault is still there. %s, cell %u was the lowest at %u mV, and the spread was "
           "%u mV. Do not "
           "clear it again or charge it; have a repair shop look at it",
           listed ? "After the restart" : "Before the restart", cells->lowest + 1,
           cells->mv[cells->lowest], cells->mv[cells->highest] - cells->mv[cells->lowest]);
    return false;
}

bool unlock_battery(struct stock_console *console, bool asks_first, struct error *error)
{
    struct battery_state *state = &console->state;

    if (!stock_console_require_cells(console, error)) {
        return false;
    }
    show_cells(state, OUTPUT_TEXT);
    const bool has_readings =
        stock_console_wait(console, console->timeout_ns, stock_console_has_readings);
    if (!is_safe_to_clear(console, error)) {
        return false;
    }
    if (has_readings && !battery_state_is_locked_out(state)) {
        log_warning(NULL, "the battery reports no error, so there may be nothing to clear");
    }
    if (asks_first && !user_agrees(&console->session)) {
        return FAIL(error, "not confirmed, so nothing was changed");
    }
    /* Check again, since the first list may have been garbled, or the battery swapped. */
    if (!stock_console_require_cells(console, error) || !is_safe_to_clear(console, error)) {
        return false;
    }
    stock_console_command(console, "PFAILRESET");
    stock_console_wait(console, RESET_WAIT_NS, NULL);
    stock_console_command(console, "REBOOT");
    stock_console_wait(console, REBOOT_WAIT_NS, NULL);
    state->latest[BOOSTED_CHARGE].len = state->latest[BOOSTED_VOLTAGES].len = 0;
    if (!stock_console_wait(console, console->timeout_ns, stock_console_has_readings)) {
        return FAIL(error, "the battery has not come back; switch it on, and check it with "
                           "`boostedctl battery status`");
    }
    if (!stays_clear(console, error)) {
        return false;
    }
    printf("The battery reports no error now, %d s after its restart.\n", RELOCK_WATCH_S);
    return true;
}
