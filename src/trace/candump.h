/* What candump's log and its screen output have in common. */
#ifndef TRACE_CANDUMP_H
#define TRACE_CANDUMP_H

#include "trace/parser.h"

/** Three hex digits for a standard frame; eight for an extended or an error frame. */
bool take_candump_identifier(const char **at, struct boosted_frame *frame);

/** The lines that candump prints about itself. */
bool is_candump_notice(const char *line);

#endif
