/* A setting's value as text, and back. */
#ifndef LIB_SETTINGS_VALUE_H
#define LIB_SETTINGS_VALUE_H

#include "boosted/setting.h"
#include "lib/support/error.h"

#define VALUE_TEXT_SIZE 320

/**
 * Stores @p text in the setting's member of @p values, or says what would work instead.
 * A TEXT member then points at @p text.
 */
bool value_parse(const struct boosted_setting *setting, const char *text, void *values,
                 struct error *error);

/** Returns the value as a user would write it: in @p buffer, or a TEXT member itself, or "". */
const char *value_spell(const struct boosted_setting *setting, const void *values,
                        char buffer[VALUE_TEXT_SIZE]);

/** The values that it takes, briefly: "0..100", "head|tail". */
void value_spell_range(const struct boosted_setting *setting, char buffer[VALUE_TEXT_SIZE]);

/** NULL if @p schema has no such key. */
const struct boosted_setting *schema_find(const struct boosted_schema *schema, const char *key);

/** A schema, and a struct that it describes. */
struct section {
    const struct boosted_schema *schema;
    void *values;
};

/** The one of @p sections that has @p key, and its setting; or NULL, with the keys there are. */
const struct section *sections_find(const struct section *sections, size_t count, const char *key,
                                    const struct boosted_setting **setting, struct error *error);

#endif
