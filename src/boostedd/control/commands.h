/* What each request on the control socket does. */
#ifndef BOOSTEDD_CONTROL_COMMANDS_H
#define BOOSTEDD_CONTROL_COMMANDS_H

#include "boostedd/daemon.h"

/** Carries out one request of @p length bytes. Returns the reply; NULL only without memory. */
json_t *control_answer(struct daemon *daemon, const char *line, size_t length, bool from_gateway);
json_t *control_refusal(const char *why);

#endif
