/* press: presses an emulated battery's button. The daemon checks the count. */
#include "boostedctl/command.h"
#include "boostedctl/daemon/client.h"

#include <stdlib.h>

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    const char *word = invocation->operands[1];
    char *end;
    const long count = strtol(word, &end, 10);

    return ask_daemon(invocation->socket,
                      json_pack("{s:s, s:s, s:o}", "command", "press", "profile",
                                invocation->operands[0], "count",
                                *end == '\0' ? json_integer(count) : json_string(word)),
                      NULL, error);
}

const struct command press_command = {
    .name = "press",
    .operands = "PROFILE COUNT|hold",
    .summary = "press an emulated battery's button",
    .example = "press xrb 5",
    .min_operands = 2,
    .max_operands = 2,
    .run = run,
};
