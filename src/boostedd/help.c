#include "boostedd/help.h"

#include "boostedd/packs/source.h"
#include "boostedd/settings/settings.h"
#include "lib/settings/value.h"
#include "portable/bms/app_default_limits.h"

#include <stdio.h>
#include <string.h>

#define KEY_COLUMNS 30

static const char usage[] =
    "Usage: boostedd [-c FILE] [-b BUS,key=value,...]... [-p TYPE,key=value,...]... [OPTION]...\n"
    "Emulates Boosted batteries, and logs, replays and bridges CAN buses.\n"
    "\n"
    "  -c, --config FILE   read settings from FILE\n"
    "  -p, --profile SPEC  run a profile\n"
    "  -b, --bus SPEC      declare a bus, to have its link set up\n"
    "      --plugin FILE   load a kind of profile from a shared object\n"
    "      --socket PATH   listen for boostedctl here\n"
    "      --check         check the settings, and exit\n"
    "      --for SECONDS   stop after this long\n"
    "  -q, --quiet         print only warnings and errors\n"
    "  -h, --help          print this\n"
    "      --version       print the version\n"
    "\n"
    "Defaults are in brackets. `boostedctl set` can change the keys marked *.\n";

static const char examples[] =
    "\nExamples:\n"
    "  boostedd -p xrb,bus=sim0,pack=sim -p esc,bus=sim0 -p logger,bus=sim0,path=-,format=changes\n"
    "  boostedd -b can0,bitrate=250000 -p esc,bus=can0 -p logger,bus=can0,path=ride.log\n"
    "  boostedd -c /etc/boostedd/boostedd.conf --check\n";

static void print_key(const struct boosted_setting *setting, const void *defaults)
{
    char range[VALUE_TEXT_SIZE];
    char buffer[VALUE_TEXT_SIZE];
    const char *fallback = setting->required ? "required" : value_spell(setting, defaults, buffer);

    value_spell_range(setting, range);
    int width = printf("  %c %s=%s", setting->live ? '*' : ' ', setting->key, range);
    if (width >= KEY_COLUMNS) {
        putchar('\n');
        width = 0;
    }
    printf("%*s%s", KEY_COLUMNS - width, "", setting->help ? setting->help : "");
    printf(*fallback ? " [%s]\n" : "%s\n", fallback);
}

static void print_keys(const struct boosted_schema *schema)
{
    for (const struct boosted_setting *each = schema->settings; each && each->key; each++) {
        print_key(each, schema->defaults);
    }
}

static void print_manager_keys(void)
{
    struct manager_config li_ion = *(const struct manager_config *)manager_schema.defaults;

    app_default_limits(&li_ion.limits, BOOSTED_LI_ION);
    print_keys(&(struct boosted_schema){manager_schema.settings, &li_ion, sizeof li_ion});
}

void print_help(const struct registry *registry)
{
    fputs(usage, stdout);
    puts("\nsettings file: at its top level, beside plugins, buses and profiles");
    print_keys(&daemon_schema);
    puts("\nbus: in buses, or after -b");
    print_keys(&bus_schema);
    puts("\nevery profile: in profiles, or after -p");
    print_keys(&profile_schema);
    for (const struct profile_type *type = registry->types;
         type < registry->types + registry->count; type++) {
        printf("\n%s: %s\n", type->name, type->summary);
        if (type->portable && type->portable->pack_design) {
            print_key(schema_find(&battery_schema, "pack"), battery_schema.defaults);
        }
        print_keys(type->schema);
    }
    for (size_t i = 0; pack_source_names[i]; i++) {
        printf("\npack=%s: %s\n", pack_source_names[i], pack_sources[i]->summary);
        print_keys(pack_sources[i]->schema);
    }
    puts("\nbattery manager: the keys that pack=sim and pack=bq769x0 share");
    print_manager_keys();
    fputs(examples, stdout);
}
