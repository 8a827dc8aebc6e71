/* Undoes what a terminal or a web page did to a line of a trace. */
#ifndef LIB_TRACE_LINE_CLEANUP_H
#define LIB_TRACE_LINE_CLEANUP_H

#include <stddef.h>
#include <stdint.h>

/** How many of these bytes, from the first, clean_line() is sure to leave alone. */
size_t clean_prefix_length(const uint8_t *bytes, size_t size);

/** Drops colours and invisible characters, gives pasted ones their plain form, and trims. */
void clean_line(char *line);

#endif
