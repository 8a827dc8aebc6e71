#ifndef BOOSTEDCTL_ACTION_H
#define BOOSTEDCTL_ACTION_H

#include "boostedctl/command.h"

/** Sets the invocation's action by its first operand, and checks the other operands and flags. */
bool choose_action(const struct command *command, struct invocation *invocation,
                   struct error *error);

#endif
