/* The control socket: one JSON object a line, each way. docs/control.md is its specification. */
#ifndef BOOSTEDD_CONTROL_CONTROL_H
#define BOOSTEDD_CONTROL_CONTROL_H

#include "boostedd/daemon.h"

/** With a NULL @p path it takes the default one, or does without if another daemon has that. */
struct control *control_open(struct daemon *daemon, const char *path, struct error *error);
void control_close(struct control *control);

#endif
