/* doctor: finds common faults in this machine's setup, and says how to fix each. */
#include "boostedctl/command.h"
#include "boostedctl/daemon/client.h"
#include "boostedctl/doctor/diagnosis.h"

#include <string.h>

/* Only a sender sees that nobody acknowledges. doctor sends nothing, so it asks the daemon. */
static void add_daemon_status(const char *socket, struct facts *facts)
{
    struct error unreachable;
    json_t *status = NULL;
    json_t *bus;
    size_t index;

    ask_daemon(socket, json_pack("{s:s}", "command", "status"), &status, &unreachable);
    json_array_foreach (json_object_get(status, "buses"), index, bus) {
        for (size_t i = 0; i < facts->bus_count; i++) {
            facts->buses[i].unacknowledged |=
                strcmp(text_in(bus, "name"), facts->buses[i].name) == 0 &&
                strcmp(text_in(bus, "state"), "unacknowledged") == 0;
        }
    }
    json_decref(status);
}

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    struct facts facts;

    gather_facts(invocation->operand_count > 0 ? invocation->operands[0] : NULL, &facts);
    add_daemon_status(invocation->socket, &facts);
    const unsigned problems = diagnose(&facts, stdout);
    fflush(stdout);
    return problems == 0 ? EXIT_DONE
                         : FAILED(error, "found %u problem%s", problems, problems == 1 ? "" : "s");
}

const struct command doctor_command = {
    .name = "doctor",
    .operands = "[BUS]",
    .summary = "check this machine's CAN and Wi-Fi",
    .example = "doctor can0",
    .max_operands = 1,
    .run = run,
};
