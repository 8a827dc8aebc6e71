#include "lib/settings/file.h"

#include "lib/support/append.h"
#include "lib/support/memory.h"

#include <libconfig.h>
#include <stdlib.h>
#include <strings.h>

struct settings_file {
    struct arena *arena;
    struct flat *flat;
    config_t config;
    struct entry *entries;
};

static const char *place_of(const struct settings_file *file, const config_setting_t *setting,
                            struct error *error)
{
    const struct origin origin = flat_origin(file->flat, config_setting_source_line(setting));

    return arena_printf(file->arena, error, "%s:%u", origin.path, origin.line);
}

static bool reject(const struct settings_file *file, const config_setting_t *setting,
                   const char *key, const char *shape, struct error *error)
{
    const char *place = place_of(file, setting, error);

    return place && FAIL(error, "%s: %s must be %s", place, key, shape);
}

long long settings_file_integer(const char *written)
{
    return strtoll(written, NULL, strncasecmp(written, "0x", 2) ? 10 : 16);
}

static const char *written_integer(const struct settings_file *file,
                                   const config_setting_t *setting)
{
    return flat_number(file->flat, (size_t)config_setting_get_int64(setting));
}

static bool is_integer_array(const config_setting_t *setting)
{
    return config_setting_is_array(setting) && config_setting_length(setting) > 0 &&
           config_setting_type(config_setting_get_elem(setting, 0)) == CONFIG_TYPE_INT;
}

/* The brackets stay, so that a key that takes one number refuses an array of one. */
static const char *format_integers(const struct settings_file *file, const config_setting_t *array,
                                   struct error *error)
{
    char text[VALUE_TEXT_SIZE] = "";

    for (int i = 0; i < config_setting_length(array); i++) {
        const char *written = written_integer(file, config_setting_get_elem(array, (unsigned)i));

        append(text, sizeof text, "%s%lld", i > 0 ? ", " : "", settings_file_integer(written));
    }
    return arena_printf(file->arena, error, "[%s]", text);
}

/* Fails only if memory runs out. */
static bool read_value(const struct settings_file *file, const config_setting_t *setting,
                       struct entry *entry, struct error *error)
{
    switch (config_setting_type(setting)) {
    case CONFIG_TYPE_INT:
        entry->type = ENTRY_INTEGER;
        entry->value = arena_printf(file->arena, error, "%s", written_integer(file, setting));
        break;
    case CONFIG_TYPE_INT64:
        entry->type = ENTRY_INTEGER;
        entry->value = arena_printf(file->arena, error, "%lld",
                                    settings_file_integer(written_integer(file, setting)));
        break;
    case CONFIG_TYPE_FLOAT:
        entry->value = arena_printf(file->arena, error, "%.12g", config_setting_get_float(setting));
        break;
    case CONFIG_TYPE_BOOL:
        entry->type = ENTRY_BOOLEAN;
        entry->value = config_setting_get_bool(setting) ? "true" : "false";
        break;
    case CONFIG_TYPE_STRING:
        entry->type = ENTRY_TEXT;
        entry->value = arena_printf(file->arena, error, "%s", config_setting_get_string(setting));
        break;
    default:
        if (!is_integer_array(setting)) {
            return true;
        }
        entry->value = format_integers(file, setting, error);
    }
    return entry->value != NULL;
}

static bool read_entry(const struct settings_file *file, const config_setting_t *group, int index,
                       struct entry *entry, struct error *error)
{
    const config_setting_t *setting = config_setting_get_elem(group, (unsigned)index);

    *entry = (struct entry){.type = ENTRY_OTHER};
    return (entry->key = arena_printf(file->arena, error, "%s", config_setting_name(setting))) &&
           (entry->place = place_of(file, setting, error)) &&
           read_value(file, setting, entry, error);
}

static bool parse(struct settings_file *file, const char *example, struct error *error)
{
    if (config_read_string(&file->config, flat_text(file->flat)) != CONFIG_TRUE) {
        const struct origin origin =
            flat_origin(file->flat, (unsigned)config_error_line(&file->config));

        return FAIL(error, "%s:%u: %s; settings look like %s", origin.path, origin.line,
                    config_error_text(&file->config), example);
    }
    const config_setting_t *root = config_root_setting(&file->config);
    const int count = config_setting_length(root);

    file->entries = allocate(((size_t)count + 1) * sizeof *file->entries, error);
    for (int i = 0; file->entries && i < count; i++) {
        if (!read_entry(file, root, i, &file->entries[i], error)) {
            return false;
        }
    }
    return file->entries != NULL;
}

struct settings_file *settings_file_read(const char *path, const struct file_rules *rules,
                                         struct arena *arena, struct error *error)
{
    struct settings_file *file = allocate(sizeof *file, error);

    if (!file) {
        return NULL;
    }
    file->arena = arena;
    config_init(&file->config);
    if (!(file->flat = flat_read(path, rules, error)) || !parse(file, rules->example, error)) {
        settings_file_free(file);
        return NULL;
    }
    return file;
}

void settings_file_free(struct settings_file *file)
{
    if (file) {
        config_destroy(&file->config);
        flat_free(file->flat);
        free(file->entries);
        free(file);
    }
}

const struct entry *settings_file_entries(const struct settings_file *file)
{
    return file->entries;
}

static bool read_group(const struct settings_file *file, const config_setting_t *setting,
                       struct group *group, struct error *error)
{
    struct entry entry;

    for (int i = 0; i < config_setting_length(setting); i++) {
        if (!read_entry(file, setting, i, &entry, error) || !group_add(group, entry, error)) {
            return false;
        }
    }
    group->place = place_of(file, setting, error);
    return group->place != NULL;
}

bool settings_file_each_group(const struct settings_file *file, const char *key,
                              bool (*take)(void *context, const struct group *, struct error *),
                              void *context, struct error *error)
{
    static const char shape[] = "a list of groups: ( { key = value; }, { key = value; } )";
    const config_setting_t *list = config_lookup(&file->config, key);

    if (list && !config_setting_is_list(list)) {
        return reject(file, list, key, shape, error);
    }
    for (int i = 0; list && i < config_setting_length(list); i++) {
        const config_setting_t *member = config_setting_get_elem(list, (unsigned)i);
        struct group group = {0};

        if (!config_setting_is_group(member)) {
            return reject(file, member, key, shape, error);
        }
        if (!read_group(file, member, &group, error) || !take(context, &group, error)) {
            return false;
        }
    }
    return true;
}

bool settings_file_each_path(const struct settings_file *file, const char *key,
                             bool (*take)(void *context, const char *path, struct error *),
                             void *context, struct error *error)
{
    static const char shape[] = "a list of paths: [ \"/usr/lib/one.so\" ]";
    const config_setting_t *list = config_lookup(&file->config, key);

    if (list && !config_setting_is_array(list) && !config_setting_is_list(list)) {
        return reject(file, list, key, shape, error);
    }
    for (int i = 0; list && i < config_setting_length(list); i++) {
        const char *path = config_setting_get_string_elem(list, i);
        const char *place = place_of(file, list, error);

        if (!path || !place) {
            return reject(file, list, key, shape, error);
        }
        if (!take(context, path, error)) {
            error_prefix(error, "%s", place);
            return false;
        }
    }
    return true;
}
