/* set: changes a running profile's values. The daemon checks them. */
#include "boostedctl/command.h"
#include "boostedctl/daemon/client.h"

#include <limits.h>
#include <string.h>

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    json_t *values = json_object();

    for (int i = 1; i < invocation->operand_count; i++) {
        const char *pair = invocation->operands[i];
        const size_t key_length = strcspn(pair, "=");

        if (pair[key_length] != '=' ||
            json_object_setn_new(values, pair, key_length, json_string(pair + key_length + 1)) !=
                0) {
            json_decref(values);
            return MISUSED(error, "\"%s\" is not key=value, such as soc=23", pair);
        }
    }
    return ask_daemon(invocation->socket,
                      json_pack("{s:s, s:s, s:o}", "command", "set", "profile",
                                invocation->operands[0], "values", values),
                      NULL, error);
}

const struct command set_command = {
    .name = "set",
    .operands = "PROFILE key=value...",
    .summary = "change a running profile's values",
    .example = "set xrb soc=23 charger=true",
    .min_operands = 2,
    .max_operands = INT_MAX,
    .run = run,
};
