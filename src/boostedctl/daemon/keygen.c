#include "boostedctl/command.h"
#include "lib/bridge/key.h"
#include "lib/support/log.h"

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    if (!key_create(invocation->operands[0], error)) {
        return EXIT_FAILED;
    }
    log_info(NULL,
             "wrote %s; copy it to the other end with `scp -p`, and use it for this link only",
             invocation->operands[0]);
    return EXIT_DONE;
}

const struct command keygen_command = {
    .name = "keygen",
    .operands = "FILE",
    .summary = "make a key for a bridge",
    .example = "keygen bridge.key",
    .min_operands = 1,
    .max_operands = 1,
    .run = run,
};
