#include "boostedd/settings/file.h"

#include "boostedd/settings/flat.h"
#include "lib/support/append.h"
#include "lib/support/value.h"

#include <libconfig.h>
#include <stdlib.h>
#include <string.h>

struct file {
    struct settings *settings;
    const char *path;
    const struct flat *flat;
    struct error *error;
};

static const char *place_of(const struct file *file, const config_setting_t *setting)
{
    const struct origin origin = flat_origin(file->flat, config_setting_source_line(setting));

    return settings_keep(file->settings, file->error, "%s:%u", origin.path, origin.line);
}

static bool reject(const struct file *file, const config_setting_t *setting, const char *what,
                   const char *advice)
{
    const char *place = place_of(file, setting);

    return place && FAIL(file->error, "%s: %s must be %s", place, what, advice);
}

static const char *written_integer(const struct file *file, const config_setting_t *setting)
{
    return flat_number(file->flat, (size_t)config_setting_get_int64(setting));
}

static long long integer_of(const struct file *file, const config_setting_t *setting)
{
    const char *written = written_integer(file, setting);

    return strtoll(written, NULL, strncasecmp(written, "0x", 2) ? 10 : 16);
}

/* With its brackets, so that a key that takes one number refuses it. */
static const char *spell_integers(const struct file *file, const config_setting_t *array)
{
    char text[VALUE_TEXT_SIZE] = "";

    for (int i = 0; i < config_setting_length(array); i++) {
        append(text, sizeof text, "%s%lld", i > 0 ? ", " : "",
               integer_of(file, config_setting_get_elem(array, (unsigned)i)));
    }
    return settings_keep(file->settings, file->error, "[%s]", text);
}

static const char *spell(const struct file *file, const config_setting_t *setting)
{
    switch (config_setting_type(setting)) {
    case CONFIG_TYPE_INT:
        return settings_keep(file->settings, file->error, "%s", written_integer(file, setting));
    case CONFIG_TYPE_INT64:
        return settings_keep(file->settings, file->error, "%lld", integer_of(file, setting));
    case CONFIG_TYPE_FLOAT:
        return settings_keep(file->settings, file->error, "%.12g",
                             config_setting_get_float(setting));
    case CONFIG_TYPE_BOOL:
        return config_setting_get_bool(setting) ? "true" : "false";
    case CONFIG_TYPE_STRING:
        return settings_keep(file->settings, file->error, "%s", config_setting_get_string(setting));
    default:
        if (config_setting_is_array(setting) && config_setting_length(setting) > 0 &&
            config_setting_type(config_setting_get_elem(setting, 0)) == CONFIG_TYPE_INT) {
            return spell_integers(file, setting);
        }
        reject(file, setting, config_setting_name(setting), "one value, not a list or a group");
        return NULL;
    }
}

static bool add_entry(const struct file *file, const config_setting_t *setting, struct group *group)
{
    struct entry entry = {
        .key = settings_keep(file->settings, file->error, "%s", config_setting_name(setting))};

    return entry.key && (entry.value = spell(file, setting)) &&
           (entry.place = place_of(file, setting)) && group_add(group, entry, file->error);
}

static bool read_groups(const struct file *file, const config_setting_t *list,
                        bool (*add)(struct settings *, const struct group *, struct error *))
{
    static const char shape[] = "a list of groups: ( { key = value; }, { key = value; } )";

    if (list && !config_setting_is_list(list)) {
        return reject(file, list, config_setting_name(list), shape);
    }
    for (int i = 0; list && i < config_setting_length(list); i++) {
        const config_setting_t *member = config_setting_get_elem(list, (unsigned)i);
        struct group group = {.place = place_of(file, member)};

        if (!config_setting_is_group(member)) {
            return reject(file, member, config_setting_name(list), shape);
        }
        for (int k = 0; k < config_setting_length(member); k++) {
            if (!add_entry(file, config_setting_get_elem(member, (unsigned)k), &group)) {
                return false;
            }
        }
        if (!group.place || !add(file->settings, &group, file->error)) {
            return false;
        }
    }
    return true;
}

static bool read_plugins(const struct file *file, const config_setting_t *list)
{
    static const char shape[] = "a list of paths: [ \"/usr/lib/one.so\" ]";

    if (list && !config_setting_is_array(list) && !config_setting_is_list(list)) {
        return reject(file, list, "plugins", shape);
    }
    for (int i = 0; list && i < config_setting_length(list); i++) {
        const char *path = config_setting_get_string_elem(list, i);
        const char *place = place_of(file, list);

        if (!path || !place) {
            return reject(file, list, "plugins", shape);
        }
        if (!registry_load_plugin(&file->settings->registry, path, file->error)) {
            error_prefix(file->error, "%s", place);
            return false;
        }
    }
    return true;
}

static bool read_root(const struct file *file, const config_setting_t *root)
{
    struct group group = {.place = file->path};

    for (int i = 0; i < config_setting_length(root); i++) {
        const config_setting_t *setting = config_setting_get_elem(root, (unsigned)i);
        const char *name = config_setting_name(setting);
        const struct boosted_setting *known;

        if (!strcmp(name, "plugins") || !strcmp(name, "buses") || !strcmp(name, "profiles")) {
            continue;
        }
        if (!sections_find(&(struct section){&daemon_schema, NULL}, 1, name, &known, file->error)) {
            const char *place = place_of(file, setting);

            append(file->error->text, sizeof file->error->text, ", plugins, buses, profiles");
            error_prefix(file->error, "%s", place ? place : file->path);
            return false;
        }
        if (!add_entry(file, setting, &group)) {
            return false;
        }
    }
    return settings_add_daemon(file->settings, &group, file->error) &&
           read_plugins(file, config_setting_get_member(root, "plugins")) &&
           read_groups(file, config_setting_get_member(root, "buses"), settings_add_bus) &&
           read_groups(file, config_setting_get_member(root, "profiles"), settings_add_profile);
}

static bool reject_syntax(const struct file *file, const config_t *config)
{
    const struct origin origin = flat_origin(file->flat, (unsigned)config_error_line(config));

    return FAIL(file->error, "%s:%u: %s; settings look like `soc = 80;` and `bus = \"can0\";`",
                origin.path, origin.line, config_error_text(config));
}

bool settings_read_file(struct settings *settings, const char *path, bool may_wait,
                        struct error *error)
{
    struct flat *flat = flat_read(path, may_wait, error);
    const struct file file = {settings, path, flat, error};
    config_t config;

    if (!flat) {
        return false;
    }
    config_init(&config);
    const bool good = config_read_string(&config, flat_text(flat)) == CONFIG_TRUE
                          ? read_root(&file, config_root_setting(&config))
                          : reject_syntax(&file, &config);
    config_destroy(&config);
    flat_free(flat);
    return good;
}
