#ifndef LIB_SUPPORT_APPEND_H
#define LIB_SUPPORT_APPEND_H

#include "lib/support/macros.h"

#include <stddef.h>

/** Adds to the terminated string in @p text, cutting off what does not fit in @p size. */
void append(char *text, size_t size, const char *format, ...) PRINTF_LIKE(3);

#endif
