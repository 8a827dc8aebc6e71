/* A function that can fail returns false or NULL, and words the cause for the user in here. */
#ifndef LIB_SUPPORT_ERROR_H
#define LIB_SUPPORT_ERROR_H

#include "lib/support/macros.h"

#include <stdbool.h>
#include <stddef.h>

enum exit_status {
    EXIT_DONE = 0,
    EXIT_FAILED = 1,
    EXIT_USAGE = 2
};

struct error {
    char text[1280];
};

void error_set(struct error *error, const char *format, ...) PRINTF_LIKE(2);

/** Puts a place or a subject, and ": ", in front of the text. */
void error_prefix(struct error *error, const char *format, ...) PRINTF_LIKE(2);

/** For `return FAIL(error, ...)`. A macro, so that analysers see the false. */
#define FAIL(error, ...) (error_set(error, __VA_ARGS__), false)

#endif
