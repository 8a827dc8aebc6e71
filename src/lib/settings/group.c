#include "lib/settings/group.h"

#include <string.h>

static bool locate_error(const char *place, struct error *error)
{
    if (place) {
        error_prefix(error, "%s", place);
    }
    return false;
}

bool group_add(struct group *group, struct entry entry, struct error *error)
{
    if (!entry.value) {
        error_set(error, "%s must be one value, not a list or a group", entry.key);
    } else if (group_find(group, entry.key)) {
        error_set(error, "%s is given twice", entry.key);
    } else if (group->count == GROUP_MAX_ENTRIES) {
        error_set(error, "there are more than %d keys", GROUP_MAX_ENTRIES);
    } else {
        group->entries[group->count++] = entry;
        return true;
    }
    return locate_error(entry.place, error);
}

const struct entry *group_find(const struct group *group, const char *key)
{
    for (size_t i = 0; key && i < group->count; i++) {
        if (strcmp(group->entries[i].key, key) == 0) {
            return &group->entries[i];
        }
    }
    return NULL;
}

bool group_apply(const struct group *group, const struct section *sections, size_t count,
                 struct error *error)
{
    for (const struct entry *entry = group->entries; entry < group->entries + group->count;
         entry++) {
        const struct boosted_setting *setting;
        const struct section *section = sections_find(sections, count, entry->key, &setting, error);

        if (!section || !value_parse(setting, entry->value, section->values, error)) {
            return locate_error(entry->place, error);
        }
    }
    for (size_t i = 0; i < count && sections[i].schema; i++) {
        for (const struct boosted_setting *each = sections[i].schema->settings; each && each->key;
             each++) {
            if (each->required && !group_find(group, each->key)) {
                error_set(error, "%s is missing (%s)", each->key, each->help);
                return locate_error(group->place, error);
            }
        }
    }
    return true;
}

bool group_locate_error(const struct group *group, const char *key, struct error *error)
{
    const struct entry *entry = group_find(group, key);

    return locate_error(entry ? entry->place : group->place, error);
}
