/* battery: a real battery's state, its cells, and its red-light lockout. It needs no daemon. */
#include "boostedctl/battery/unlock.h"
#include "boostedctl/battery/watch.h"
#include "boostedctl/command.h"
#include "boostedctl/daemon/client.h"
#include "lib/battery/description.h"

#include <string.h>

struct request {
    enum output output;
    bool asks_first;
    int32_t timeout_ms;
    int32_t period_ms;
    int32_t count;
};

struct handler {
    bool (*run)(struct stock_console *console, const struct request *request, struct error *error);
    bool runs_until_interrupted; /* so an interruption is not a failure */
};

static bool run_status(struct stock_console *console, const struct request *request,
                       struct error *error)
{
    (void)error;
    stock_console_identify(console);
    if (battery_state_has_console(&console->state)) {
        stock_console_read_cells(console, console->timeout_ns);
    }
    show_status(console, request->output);
    return true;
}

static bool run_cells(struct stock_console *console, const struct request *request,
                      struct error *error)
{
    if (request->output == OUTPUT_JSON) { /* which holds the whole status */
        stock_console_identify(console);
    }
    if (!stock_console_require_cells(console, error)) {
        return false;
    }
    show_cells(console, request->output);
    return true;
}

static bool run_watch(struct stock_console *console, const struct request *request,
                      struct error *error)
{
    (void)error;
    stock_console_identify(console);
    watch_battery(console, request->output, request->period_ms * NS_PER_MS, request->count);
    return true;
}

static bool run_clear_fault(struct stock_console *console, const struct request *request,
                            struct error *error)
{
    return unlock_battery(console, request->asks_first, error);
}

#define HANDLER(...) (&(const struct handler){__VA_ARGS__})

static const struct action actions[] = {
    {"status", "BUS", 1, 1, "json csv", HANDLER(run_status)},
    {"cells", "BUS", 1, 1, "json csv", HANDLER(run_cells)},
    {"watch", "BUS", 1, 1, "json csv every count",
     HANDLER(run_watch, .runs_until_interrupted = true)},
    {"clear-fault", "BUS", 1, 1, "", HANDLER(run_clear_fault)},
    {NULL},
};

#define NUMBER(name) .kind = BOOSTED_SETTING_NUMBER, .offset = offsetof(struct request, name)

static bool read_flags(const struct invocation *invocation, struct request *request,
                       struct error *error)
{
    static const struct boosted_setting numbers[] = {
        {"--timeout", NUMBER(timeout_ms), .min = 100, .max = 600000, .decimals = 3},
        {"--every", NUMBER(period_ms), .min = 1000, .max = 3600000, .decimals = 3},
        {"--count", NUMBER(count), .min = 1, .max = INT32_MAX},
    };
    const bool json = flag_value(invocation, "json") != NULL;
    const bool csv = flag_value(invocation, "csv") != NULL;

    request->output = json ? OUTPUT_JSON : csv ? OUTPUT_CSV : OUTPUT_TEXT;
    request->asks_first = !flag_value(invocation, "yes");
    return parse_flag_values(invocation, numbers, COUNT_OF(numbers), request, error) &&
           (!(json && csv) || FAIL(error, "give --json or --csv, not both"));
}

static bool is_reporting(const struct stock_console *console)
{
    return console->state.reported_ns != 0;
}

static bool find_battery(struct stock_console *console, const char *bus, struct error *error)
{
    if (stock_console_wait(console, console->timeout_ns, is_reporting)) {
        return true;
    }
    return console->state.heard_ns != 0
               ? FAIL(error, "a battery is on %s. " BLUE_WIRE_ADVICE, bus)
               : FAIL(error,
                      "no battery is heard on %s; press its button, check that its blue wire is "
                      "grounded, or see `boostedctl doctor %s`",
                      bus, bus);
}

/* A daemon on the same bus may have seen what happened before this command began. */
static void ask_whether_locked_again(struct stock_console *console, const char *socket,
                                     const char *bus)
{
    json_t *status = NULL;
    json_t *each;
    size_t i;

    ask_daemon(socket, json_pack("{s:s}", "command", "status"), &status, &(struct error){""});
    json_array_foreach (json_object_get(status, "buses"), i, each) {
        console->state.health.locked_again |=
            strcmp(text_in(each, "name"), bus) == 0 &&
            strcmp(text_in(json_object_get(each, "battery"), "reason"),
                   danger_names[DANGER_LOCKED_AGAIN]) == 0;
    }
    json_decref(status);
}

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    const struct handler *handler = invocation->action->handler;
    const char *bus = invocation->operands[1];
    struct request request = {.timeout_ms = 15000, .period_ms = 2000};

    if (!read_flags(invocation, &request, error)) {
        return EXIT_USAGE;
    }
    struct stock_console console = {.timeout_ns = request.timeout_ms * NS_PER_MS};
    bool done = stock_console_open(&console, bus, error) && find_battery(&console, bus, error);

    if (done) {
        ask_whether_locked_again(&console, invocation->socket, bus);
        done = handler->run(&console, &request, error);
    }
    if (console.session.interrupted && !(done && handler->runs_until_interrupted)) {
        done = FAIL(error, "interrupted");
    }
    stock_console_close(&console);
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
    .actions = {actions, .common_flags = "timeout yes", .ignores_case = true},
    .run = run,
};
