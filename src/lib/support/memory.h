#ifndef LIB_SUPPORT_MEMORY_H
#define LIB_SUPPORT_MEMORY_H

#include "lib/support/error.h"

/** Zeroed memory, or NULL and an error. */
void *allocate(size_t size, struct error *error) __attribute__((malloc));

#endif
