/* Reads a settings file, whose syntax is libconfig's, into entries. Errors give file and line. */
#ifndef LIB_SETTINGS_FILE_H
#define LIB_SETTINGS_FILE_H

#include "lib/settings/arena.h"
#include "lib/settings/flat.h"
#include "lib/settings/group.h"

struct settings_file;

/** The strings in its entries come from @p arena, so they outlast the file. May block. */
struct settings_file *settings_file_read(const char *path, const struct file_rules *rules,
                                         struct arena *arena, struct error *error);
void settings_file_free(struct settings_file *file);

/** The top level, in the file's order. It ends with a NULL key. */
const struct entry *settings_file_entries(const struct settings_file *file);

/** Calls @p take for each group in the top-level list @p key, if the file has that key. */
bool settings_file_each_group(const struct settings_file *file, const char *key,
                              bool (*take)(void *context, const struct group *, struct error *),
                              void *context, struct error *error);

/** The same for a list of plugins' paths. It puts the list's place in front of @p take's error. */
bool settings_file_each_path(const struct settings_file *file, const char *key,
                             bool (*take)(void *context, const char *path, struct error *),
                             void *context, struct error *error);

/** The value of an ENTRY_INTEGER, written in decimal or in hex. One too large is clamped. */
long long settings_file_integer(const char *written);

#endif
