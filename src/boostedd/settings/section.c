#include "boostedd/settings/section.h"

#include "lib/support/memory.h"

#include <stdlib.h>
#include <string.h>

bool sections_equal(const struct section *a, const struct section *b, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (a[i].schema != b[i].schema) {
            return false;
        }
        for (const struct boosted_setting *each = a[i].schema ? a[i].schema->settings : NULL;
             each && each->key; each++) {
            char buffers[2][VALUE_TEXT_SIZE];

            if (strcmp(value_spell(each, a[i].values, buffers[0]),
                       value_spell(each, b[i].values, buffers[1])) != 0) {
                return false;
            }
        }
    }
    return true;
}

bool sections_copy(struct section *copies, const struct section *sections, struct error *error)
{
    for (size_t i = 0; i < SECTION_COUNT && sections[i].schema; i++) {
        copies[i].schema = sections[i].schema;
        if (!(copies[i].values = allocate(sections[i].schema->size, error))) {
            return false;
        }
        memcpy(copies[i].values, sections[i].values, sections[i].schema->size);
    }
    return true;
}

void sections_free(struct section *copies)
{
    for (size_t i = 0; i < SECTION_COUNT; i++) {
        free(copies[i].values);
    }
}
