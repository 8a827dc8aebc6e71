/* Keys and values as the user gave them, in a file or on the command line, and where each was. */
#ifndef LIB_SETTINGS_GROUP_H
#define LIB_SETTINGS_GROUP_H

#include "lib/settings/value.h"

#define GROUP_MAX_ENTRIES 96

/** How a value was written. Everything on a command line is text. */
enum entry_type {
    ENTRY_TEXT,
    ENTRY_INTEGER,
    ENTRY_BOOLEAN,
    ENTRY_OTHER
};

struct entry {
    const char *key;
    const char *value; /* NULL for a list or a group; a TEXT setting will point at it */
    const char *place; /* "boostedd.conf:12", "-p xrb", or NULL if errors need none */
    enum entry_type type;
};

struct group {
    const char *place; /* likewise */
    struct entry entries[GROUP_MAX_ENTRIES];
    size_t count;
};

/** Refuses a key that @p group already has, and an entry without a value. */
bool group_add(struct group *group, struct entry entry, struct error *error);

/** NULL if there is no such key, or if @p key is NULL. */
const struct entry *group_find(const struct group *group, const char *key);

/** Stores each value in the section that has its key, and checks that none required is missing. */
bool group_apply(const struct group *group, const struct section *sections, size_t count,
                 struct error *error);

/** Puts the place of @p key, or else that of the group, in front of the error. Returns false. */
bool group_locate_error(const struct group *group, const char *key, struct error *error);

#endif
