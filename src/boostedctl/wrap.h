#ifndef BOOSTEDCTL_WRAP_H
#define BOOSTEDCTL_WRAP_H

#include <stddef.h>

/** Prints @p text on lines of 80 columns, each indented by @p indent, breaking it at spaces. */
void print_wrapped(const char *text, int indent);

/** How many of the @p length bytes of @p text go on a line of @p columns. */
int wrapped_length(const char *text, size_t length, int columns);

#endif
