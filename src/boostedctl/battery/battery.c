/* battery: a real battery's state, its cells, and its red-light lockout. It needs no daemon. */
#include "boostedctl/battery/unlock.h"
#include "boostedctl/battery/watch.h"
#include "boostedctl/command.h"
#include "lib/battery/description.h"
#include "lib/support/value.h"

#include <string.h>

enum action {
    STATUS,
    CELLS,
    WATCH,
    CLEAR_FAULT
};

struct request {
    uint8_t action;
    enum output output;
    int32_t timeout_ms;
    int32_t period_ms;
    int32_t count;
};

#define MEMBER(name) .offset = offsetof(struct request, name)

static bool read_request(const struct invocation *invocation, struct request *request,
                         struct error *error)
{
    static const char *const names[] = {"status", "cells", "watch", "clear-fault", NULL};
    static const struct boosted_setting action = {"the action", .kind = BOOSTED_SETTING_CHOICE,
                                                  MEMBER(action), .choices = names};
    static const struct boosted_setting numbers[] = {
        {"--timeout", .kind = BOOSTED_SETTING_NUMBER, MEMBER(timeout_ms), .min = 100, .max = 600000,
         .decimals = 3},
        {"--every", .kind = BOOSTED_SETTING_NUMBER, MEMBER(period_ms), .min = 1000, .max = 3600000,
         .decimals = 3},
        {"--count", .kind = BOOSTED_SETTING_NUMBER, MEMBER(count), .min = 1, .max = INT32_MAX},
    };
    const bool json = flag_value(invocation, "json") != NULL;
    const bool csv = flag_value(invocation, "csv") != NULL;

    *request = (struct request){.output = json  ? OUTPUT_JSON
                                          : csv ? OUTPUT_CSV
                                                : OUTPUT_TEXT,
                                15000,
                                2000};
    if (!value_parse(&action, invocation->operands[0], request, error)) {
        return false;
    }
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        const char *text = flag_value(invocation, numbers[i].key + strlen("--"));

        if (text && i > 0 && request->action != WATCH) {
            return FAIL(error, "%s is for watch only", numbers[i].key);
        }
        if (text && !value_parse(&numbers[i], text, request, error)) {
            return false;
        }
    }
    if ((json || csv) && request->action == CLEAR_FAULT) {
        return FAIL(error, "--json and --csv are for status, cells and watch");
    }
    return !(json && csv) || FAIL(error, "give --json or --csv, not both");
}

static bool is_reporting(const struct service_tool *tool)
{
    return tool->state.reported_ns != 0;
}

static bool find_battery(struct service_tool *tool, const char *bus, struct error *error)
{
    if (tool_wait(tool, tool->patience_ns, is_reporting)) {
        return true;
    }
    return tool->state.heard_ns != 0
               ? FAIL(error, "a battery is on %s. " BLUE_WIRE_ADVICE, bus)
               : FAIL(error,
                      "no battery is heard on %s; press its button, check that its blue wire is "
                      "grounded, or see `boostedctl doctor %s`",
                      bus, bus);
}

static bool act(struct service_tool *tool, const struct request *request, bool asks_first,
                struct error *error)
{
    if (request->action == CLEAR_FAULT) {
        return unlock_battery(tool, asks_first, error);
    }
    if (request->action != CELLS || request->output == OUTPUT_JSON) {
        tool_meet(tool);
    }
    if (request->action == WATCH) {
        watch_battery(tool, request->output, request->period_ms * NS_PER_MS, request->count);
    } else if (request->action == STATUS) {
        if (battery_state_has_console(&tool->state)) {
            tool_read_cells(tool, tool->patience_ns);
        }
        show_status(&tool->state, request->output);
    } else if (tool_require_cells(tool, error)) {
        show_cells(&tool->state, request->output);
    } else {
        return false;
    }
    return true;
}

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    const char *bus = invocation->operands[1];
    struct request request;

    if (!read_request(invocation, &request, error)) {
        return EXIT_USAGE;
    }
    struct service_tool tool = {.patience_ns = request.timeout_ms * NS_PER_MS};
    bool done = tool_open(&tool, bus, error) && find_battery(&tool, bus, error) &&
                act(&tool, &request, !flag_value(invocation, "yes"), error);

    if (tool.session.interrupted && !(done && request.action == WATCH)) {
        done = FAIL(error, "interrupted");
    }
    tool_close(&tool);
    return done ? EXIT_DONE : EXIT_FAILED;
}

const struct command battery_command = {
    .name = "battery",
    .operands = "ACTION BUS",
    .summary = "examine, watch or unlock a real battery",
    .details = "  status       who it is, its charge, and a verdict with the next step\n"
               "  cells        every cell\n"
               "  watch        the cells as bars, live, with the spread's trend\n"
               "  clear-fault  clear its red-light lockout, if the cells allow it",
    .example = "battery status can0",
    .min_operands = 2,
    .max_operands = 2,
    .flags = {{"json", NULL, "print a line of JSON for each reading"},
              {"csv", NULL, "print a table"},
              {"every", "SECONDS", "between the readings of watch; 2 if not given"},
              {"count", "NUMBER", "end watch after this many readings"},
              {"timeout", "SECONDS", "how long to wait for each answer; 15 if not given"},
              {"yes", NULL, "do not ask before clear-fault; its checks still apply"}},
    .run = run,
};
