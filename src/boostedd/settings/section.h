/* A profile's keys come from up to four schemas. */
#ifndef BOOSTEDD_SETTINGS_SECTION_H
#define BOOSTEDD_SETTINGS_SECTION_H

#include "lib/settings/value.h"

enum {
    SECTION_COMMON, /* struct profile_identity */
    SECTION_TYPE,
    SECTION_PACK,    /* the pack source's keys; without a schema unless it is a battery */
    SECTION_MANAGER, /* struct manager_config; without a schema unless the source is managed */
    SECTION_COUNT
};

bool sections_equal(const struct section *a, const struct section *b, size_t count);

/** For all SECTION_COUNT. @p copies starts zeroed, and must be freed even after a failure. */
bool sections_copy(struct section *copies, const struct section *sections, struct error *error);
void sections_free(struct section *copies);

#endif
