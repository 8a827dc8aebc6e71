/* faults: a battery manager's active and latched faults, and their history. */
#include "boostedctl/command.h"
#include "boostedctl/daemon/client.h"
#include "boostedctl/json_line.h"

#include <stdio.h>
#include <time.h>

static void print_names(const char *label, json_t *names)
{
    json_t *name;
    size_t index;

    printf("%-9s", label);
    json_array_foreach (names, index, name) {
        printf("%s%s", index > 0 ? ", " : "", json_string_value(name));
    }
    puts(json_array_size(names) > 0 ? "" : "none");
}

static void print_faults(json_t *reply)
{
    json_t *event;
    size_t index;

    print_names("active", json_object_get(reply, "active"));
    print_names("latched", json_object_get(reply, "latched"));
    json_array_foreach (json_object_get(reply, "history"), index, event) {
        const time_t time_s = (time_t)number_in(event, "time_s");
        struct tm local;
        char when[32] = "";

        if (localtime_r(&time_s, &local)) {
            strftime(when, sizeof when, "%F %T", &local);
        }
        printf("%s%s  %-15s %s\n", index > 0 ? "" : "\n", when, text_in(event, "fault"),
               text_in(event, "text"));
    }
}

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    const bool clear = flag_value(invocation, "clear") != NULL;
    json_t *reply = NULL;
    const enum exit_status result =
        ask_daemon(invocation->socket,
                   json_pack("{s:s, s:s, s:b}", "command", "faults", "profile",
                             invocation->operands[0], "clear", clear),
                   &reply, error);

    if (reply && flag_value(invocation, "json")) {
        print_json_line(reply);
    } else if (reply && clear) {
        puts("Latched faults will be tried again. Any whose cause remains will come back.");
    } else if (reply) {
        print_faults(reply);
    }
    json_decref(reply);
    return result;
}

const struct command faults_command = {
    .name = "faults",
    .operands = "PROFILE",
    .summary = "show a managed pack's faults",
    .example = "faults xrb",
    .min_operands = 1,
    .max_operands = 1,
    .flags = {{"clear", NULL, "try latched faults again; the history stays"},
              {"json", NULL, "print one line of JSON"}},
    .run = run,
};
