#include "boostedd/profiles/registry.h"

#include "lib/support/append.h"

#include <dlfcn.h>
#include <limits.h>
#include <pthread.h>
#include <string.h>
#include <sys/stat.h>

#define DECLARE_PORTABLE(name) extern const struct boosted_profile boosted_##name##_profile;
PORTABLE_PROFILES(DECLARE_PORTABLE)

#define PORTABLE_ROW(name) &(const struct profile_type){.portable = &boosted_##name##_profile},
#define LINUX_ROW(name) &name##_type,

static const struct profile_type *const built_in[] = {
    PORTABLE_PROFILES(PORTABLE_ROW) /* those that run anywhere */
    LINUX_PROFILES(LINUX_ROW)       /* those that need Linux */
};

static void add_type(struct registry *registry, struct profile_type type)
{
    const struct boosted_profile *portable = type.portable;

    if (portable) {
        type.name = portable->name;
        type.summary = portable->summary ? portable->summary : "";
        type.schema = type.schema ? type.schema : &portable->schema;
        type.operations = type.operations ? type.operations : &portable_operations;
    }
    registry->types[registry->count++] = type;
}

static void init_built_in(void)
{
    for (size_t i = 0; i < COUNT_OF(built_in); i++) {
        if (built_in[i]->operations && built_in[i]->operations->init) {
            built_in[i]->operations->init();
        }
    }
}

void registry_init(struct registry *registry)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT; /* each reload makes a registry, on a thread */

    pthread_once(&once, init_built_in);
    registry->count = 0;
    for (size_t i = 0; i < COUNT_OF(built_in); i++) {
        add_type(registry, *built_in[i]);
    }
}

const struct profile_type *registry_find(const struct registry *registry, const char *name,
                                         struct error *error)
{
    error_set(error, "type is \"%.200s\"; use one of", name);
    for (size_t i = 0; i < registry->count; i++) {
        if (strcmp(registry->types[i].name, name) == 0) {
            return &registry->types[i];
        }
        append(error->text, sizeof error->text, "%s %s", i > 0 ? "," : "", registry->types[i].name);
    }
    return NULL;
}

static bool add_plugin(struct registry *registry, const struct boosted_profile *profile,
                       struct error *error)
{
    if (!profile) {
        return FAIL(error, "it has no symbol " BOOSTED_PLUGIN_SYMBOL ", so it is not a plugin");
    }
    if (profile->abi != BOOSTED_PROFILE_ABI) {
        return FAIL(error,
                    "it was built for profile interface %u, and this daemon has %u; rebuild it "
                    "against the installed headers",
                    (unsigned)profile->abi, BOOSTED_PROFILE_ABI);
    }
    if (!profile->name || !profile->start || !profile->on_time ||
        (profile->schema.size > 0 && !profile->schema.defaults)) {
        return FAIL(error,
                    "its profile needs a name, start, on_time, and defaults for its settings");
    }
    const struct profile_type *namesake = registry_find(registry, profile->name, error);
    if (namesake) {
        return namesake->portable == profile ||
               FAIL(error, "there is already a profile named %s", profile->name);
    }
    if (registry->count == REGISTRY_MAX_TYPES) {
        return FAIL(error, "there can be at most %d kinds of profile", REGISTRY_MAX_TYPES);
    }
    add_type(registry, (struct profile_type){.portable = profile});
    return true;
}

bool registry_load_plugin(struct registry *registry, const char *path, struct error *error)
{
    char file[PATH_MAX] = "";
    struct stat found;

    /* A bare name would make dlopen() search the library path. */
    append(file, sizeof file, "%s%s", strchr(path, '/') ? "" : "./", path);
    /* dlopen() would wait for ever on a pipe. */
    if (stat(file, &found) == 0 && !S_ISREG(found.st_mode)) {
        return FAIL(error, "cannot load the plugin %s: it is not a file", path);
    }
    void *library = dlopen(file, RTLD_NOW | RTLD_LOCAL);
    if (!library) {
        return FAIL(error, "cannot load the plugin %s", dlerror());
    }
    if (!add_plugin(registry, dlsym(library, BOOSTED_PLUGIN_SYMBOL), error)) {
        error_prefix(error, "plugin %s", path);
        dlclose(library);
        return false;
    }
    return true;
}
