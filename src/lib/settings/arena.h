/* Many small allocations that are freed together. */
#ifndef LIB_SETTINGS_ARENA_H
#define LIB_SETTINGS_ARENA_H

#include "lib/support/error.h"

/** All zeros is an empty arena. */
struct arena {
    struct arena_block *blocks;
};

/** Zeroed memory that lasts until arena_free(), or NULL and an error. */
void *arena_allocate(struct arena *arena, size_t size, struct error *error);

/** A formatted string that lasts as long. */
char *arena_printf(struct arena *arena, struct error *error, const char *format, ...) PRINTF_LIKE(3)
    __attribute__((nonnull(3)));

void arena_free(struct arena *arena);

#endif
