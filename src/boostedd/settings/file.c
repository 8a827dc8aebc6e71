#include "boostedd/settings/file.h"

#include "lib/settings/file.h"
#include "lib/support/append.h"

#include <string.h>

#define FILE_LIMIT_KB 63

static bool add_plugin(void *settings, const char *path, struct error *error)
{
    return registry_load_plugin(&((struct settings *)settings)->registry, path, error);
}

static bool add_bus(void *settings, const struct group *group, struct error *error)
{
    return settings_add_bus(settings, group, error);
}

static bool add_profile(void *settings, const struct group *group, struct error *error)
{
    return settings_add_profile(settings, group, error);
}

static bool is_list(const char *key)
{
    return !strcmp(key, "plugins") || !strcmp(key, "buses") || !strcmp(key, "profiles");
}

static bool read_top_level(struct settings *settings, const struct settings_file *file,
                           const char *path, struct error *error)
{
    struct group group = {.place = path};

    for (const struct entry *entry = settings_file_entries(file); entry->key; entry++) {
        const struct boosted_setting *known;

        if (is_list(entry->key)) {
            continue;
        }
        if (!sections_find(&(struct section){&daemon_schema, NULL}, 1, entry->key, &known, error)) {
            append(error->text, sizeof error->text, ", plugins, buses, profiles");
            error_prefix(error, "%s", entry->place);
            return false;
        }
        if (!group_add(&group, *entry, error)) {
            return false;
        }
    }
    return settings_add_daemon(settings, &group, error);
}

bool settings_read_file(struct settings *settings, const char *path, bool may_wait,
                        struct error *error)
{
    const struct file_rules rules = {
        .limit_kb = FILE_LIMIT_KB,
        .may_wait = may_wait,
        .may_include = true,
        .example = "`soc = 80;` and `bus = \"can0\";`",
    };
    struct settings_file *file = settings_file_read(path, &rules, &settings->arena, error);
    const bool good = file && read_top_level(settings, file, path, error) &&
                      settings_file_each_path(file, "plugins", add_plugin, settings, error) &&
                      settings_file_each_group(file, "buses", add_bus, settings, error) &&
                      settings_file_each_group(file, "profiles", add_profile, settings, error);

    settings_file_free(file);
    return good;
}
