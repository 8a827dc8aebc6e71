/* The work of `convert` and `decode`. */
#ifndef BOOSTEDCTL_TRACES_COPY_H
#define BOOSTEDCTL_TRACES_COPY_H

#include "boostedctl/command.h"
#include "lib/trace/writer.h"

/** Writes to @p fd every frame of the trace or the bus that the first operand names. */
bool copy_frames(const struct invocation *invocation, bool is_bus, int fd, enum trace_format format,
                 struct error *error);

#endif
