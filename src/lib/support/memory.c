#include "lib/support/memory.h"

#include <stdlib.h>

void *allocate(size_t size, struct error *error)
{
    void *memory = calloc(1, size > 0 ? size : 1);

    if (!memory) {
        error_set(error, "out of memory");
    }
    return memory;
}
