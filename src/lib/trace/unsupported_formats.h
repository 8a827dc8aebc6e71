/* Recognises common files that we cannot read, and says what to do about each. */
#ifndef LIB_TRACE_UNSUPPORTED_FORMATS_H
#define LIB_TRACE_UNSUPPORTED_FORMATS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct unsupported_format {
    const char *name; /* follows "this is" */
    const char *advice;
    bool certain; /* otherwise it counts only once every reader has declined the file */
};

/** Judges by the first @p size bytes of a file. NULL if they tell nothing. */
const struct unsupported_format *find_unsupported_format(const uint8_t *head, size_t size);

#endif
