#include "gateway/options.h"

#include "lib/support/control_socket.h"
#include "lib/support/memory.h"
#include "lib/support/options.h"

#include <errno.h>
#include <libconfig.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define FILE_VERSION 1
#define MAX_FILE_BYTES (64 * 1024)
#define MAX_NAME_BYTES 40
#define MAX_HISTORY_MB 100000
#define FIRST_KEY 256 /* getopt's value for keys[0] */
#define NAME_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"
#define AT(member) offsetof(struct gateway_options, member)

static const struct key {
    const char *in_file;
    const char *flag;
    int type;
    size_t offset;
} keys[] = {
    {"name", "name", CONFIG_TYPE_STRING, AT(name)},
    {"socket", "socket", CONFIG_TYPE_STRING, AT(socket)},
    {"listen", "listen", CONFIG_TYPE_STRING, AT(listen)},
    {"state", "state", CONFIG_TYPE_STRING, AT(state_folder)},
    {"token_file", "token-file", CONFIG_TYPE_STRING, AT(token_file)},
    {"mqtt", "mqtt", CONFIG_TYPE_STRING, AT(mqtt_url)},
    {"mqtt_password_file", "mqtt-password-file", CONFIG_TYPE_STRING, AT(mqtt_password_file)},
    {"mqtt_ca_file", "mqtt-ca-file", CONFIG_TYPE_STRING, AT(mqtt_ca_file)},
    {"fleet", "fleet", CONFIG_TYPE_BOOL, AT(fleet)},
    {"history_mb", "history-mb", CONFIG_TYPE_INT, AT(history_mb)},
};

struct loaded {
    struct gateway_options options; /* first, so that each pointer is the other */
    const char *path;
    bool has_flag[COUNT_OF(keys)];
    config_t file;
    char host_name[HOST_NAME_MAX + 1];
};

void gateway_print_help(void)
{
    puts("Usage: boosted-gateway [OPTION]...\n"
         "\n"
         "Shows the batteries that boostedd hears on a web page, keeps their history,\n"
         "and can publish them by MQTT. It never sends to a bus.\n"
         "\n"
         "  -c, --config FILE          read settings from FILE; options override them\n"
         "  --socket PATH              the daemon's control socket\n"
         "  --listen ADDRESS:PORT      where the page is served (127.0.0.1:8080)\n"
         "  --token-file FILE          ask every request for the token in FILE; needed\n"
         "                             for any address but loopback\n"
         "  --state FOLDER             keep the history there, and not only in memory\n"
         "  --history-mb SIZE          the most that the history may take (64)\n"
         "  --name NAME                this gateway's name (the host's)\n"
         "  --mqtt URL                 publish to mqtt://[USER@]HOST[:PORT], or mqtts://\n"
         "  --mqtt-password-file FILE  that user's password\n"
         "  --mqtt-ca-file FILE        the authority that signed the broker's certificate\n"
         "  --fleet                    also show what other gateways publish there\n"
         "  --check                    check the settings, and exit\n"
         "  -h, --help, --version");
}

static void *member_of(struct loaded *loaded, const struct key *key)
{
    return (char *)&loaded->options + key->offset;
}

static bool take_option(void *context, int option, const char *value, struct error *error)
{
    struct loaded *loaded = context;

    if (option == 'c' && loaded->path) {
        return FAIL(error, "-c can be given only once");
    }
    if (option < FIRST_KEY) {
        loaded->path = option == 'c' ? value : loaded->path;
        loaded->options.check |= option == 'C';
        loaded->options.help |= option == 'h';
        loaded->options.version |= option == 'V';
        return true;
    }
    const struct key *key = &keys[option - FIRST_KEY];
    loaded->has_flag[option - FIRST_KEY] = true;
    if (key->type == CONFIG_TYPE_STRING) {
        *(const char **)member_of(loaded, key) = value;
    } else if (key->type == CONFIG_TYPE_BOOL) {
        *(bool *)member_of(loaded, key) = true;
    } else {
        char *end;
        const long long number = strtoll(value, &end, 10);

        if (end == value || *end != '\0' || number < INT32_MIN || number > INT32_MAX) {
            return FAIL(error, "--%s takes a whole number", key->flag);
        }
        *(int32_t *)member_of(loaded, key) = (int32_t)number;
    }
    return true;
}

static bool read_command_line(struct loaded *loaded, int argc, char **argv, struct error *error)
{
    struct option options[COUNT_OF(keys) + 5] = {
        {"config", required_argument, NULL, 'c'},
        {"check", no_argument, NULL, 'C'},
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
    };

    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        options[4 + i] = (struct option){keys[i].flag, keys[i].type != CONFIG_TYPE_BOOL, NULL,
                                         FIRST_KEY + (int)i};
    }
    return parse_options(argc, argv, ":c:h", options, take_option, loaded, error) &&
           (optind == argc || FAIL(error, "\"%s\" is not an option; see --help", argv[optind]));
}

static bool take_setting(struct loaded *loaded, config_setting_t *setting, struct error *error)
{
    const char *name = config_setting_name(setting);
    const struct key *key = keys;

    while (key < keys + COUNT_OF(keys) && strcmp(key->in_file, name) != 0) {
        key++;
    }
    if (key == keys + COUNT_OF(keys)) {
        return FAIL(error, "there is no setting \"%s\"; see man boosted-gateway", name);
    }
    if (config_setting_type(setting) != key->type) {
        return FAIL(error, "%s takes %s", name,
                    key->type == CONFIG_TYPE_STRING ? "text in double quotes"
                    : key->type == CONFIG_TYPE_BOOL ? "true or false"
                                                    : "a whole number");
    }
    if (loaded->has_flag[key - keys]) {
        return true;
    }
    if (key->type == CONFIG_TYPE_STRING) {
        *(const char **)member_of(loaded, key) = config_setting_get_string(setting);
    } else if (key->type == CONFIG_TYPE_BOOL) {
        *(bool *)member_of(loaded, key) = config_setting_get_bool(setting);
    } else {
        *(int32_t *)member_of(loaded, key) = config_setting_get_int(setting);
    }
    return true;
}

/* libconfig would open it unchecked, and ends the program if it is a folder. */
static bool has_include(const char *text)
{
    for (const char *line = text; line; line = strchr(line, '\n')) {
        line += strspn(line, " \t\r\n");
        if (strncmp(line, "@include", strlen("@include")) == 0) {
            return true;
        }
    }
    return false;
}

static bool parse_file(struct loaded *loaded, struct error *error)
{
    static char text[MAX_FILE_BYTES + sizeof "\n"];
    FILE *file = fopen(loaded->path, "re");
    const size_t size = file ? fread(text, 1, sizeof text, file) : 0;
    const int failure = !file || ferror(file) ? errno : 0;

    if (file) {
        fclose(file);
    }
    if (failure) {
        return FAIL(error, "cannot read %s: %s", loaded->path, strerror(failure));
    }
    if (size > MAX_FILE_BYTES || memchr(text, '\0', size)) {
        return FAIL(error, "%s is not UTF-8 text of at most 64 KiB", loaded->path);
    }
    text[size] = '\n'; /* libconfig refuses a last comment without one */
    text[size + 1] = '\0';
    const size_t mark = strncmp(text, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0;
    if (has_include(text + mark)) {
        return FAIL(error, "%s: this file cannot @include others", loaded->path);
    }
    return config_read_string(&loaded->file, text + mark) ||
           FAIL(error, "%s:%d: %s", loaded->path, config_error_line(&loaded->file),
                config_error_text(&loaded->file));
}

static bool read_file(struct loaded *loaded, struct error *error)
{
    config_setting_t *setting;
    int version = 0;

    if (!parse_file(loaded, error)) {
        return false;
    }
    if (!config_lookup_int(&loaded->file, "version", &version) || version != FILE_VERSION) {
        return FAIL(error, "%s: this program reads files that say \"version = %d;\"", loaded->path,
                    FILE_VERSION);
    }
    for (unsigned i = 0; (setting = config_setting_get_elem(config_root_setting(&loaded->file), i));
         i++) {
        if (strcmp(config_setting_name(setting), "version") != 0 &&
            !take_setting(loaded, setting, error)) {
            error_prefix(error, "%s:%u", loaded->path, config_setting_source_line(setting));
            return false;
        }
    }
    return true;
}

static const char *name_of_host(char name[HOST_NAME_MAX + 1])
{
    gethostname(name, HOST_NAME_MAX);
    name[strspn(name, NAME_LETTERS)] = '\0';
    name[MAX_NAME_BYTES] = '\0';
    return name[0] != '\0' ? name : "gateway";
}

static bool check(const struct gateway_options *options, struct error *error)
{
    const size_t length = strlen(options->name);

    if (length == 0 || length > MAX_NAME_BYTES || strspn(options->name, NAME_LETTERS) != length) {
        return FAIL(error, "name: use 1 to %d letters, digits, - and _", MAX_NAME_BYTES);
    }
    if (options->socket && control_check_path(options->socket)) {
        return FAIL(error, "socket: %s", control_check_path(options->socket));
    }
    if (options->history_mb < 1 || options->history_mb > MAX_HISTORY_MB) {
        return FAIL(error, "history_mb: use 1 to %d", MAX_HISTORY_MB);
    }
    return options->mqtt_url ||
           !(options->fleet || options->mqtt_password_file || options->mqtt_ca_file) ||
           FAIL(error, "a fleet, an MQTT password or an authority needs a broker; give --mqtt URL");
}

struct gateway_options *gateway_options_load(int argc, char **argv, struct error *error)
{
    struct loaded *loaded = allocate(sizeof *loaded, error);

    if (!loaded) {
        return NULL;
    }
    struct gateway_options *options = &loaded->options;
    config_init(&loaded->file);
    options->name = name_of_host(loaded->host_name);
    options->listen = "127.0.0.1:8080";
    options->history_mb = 64;
    if (read_command_line(loaded, argc, argv, error) &&
        (options->help || options->version ||
         ((!loaded->path || read_file(loaded, error)) && check(options, error)))) {
        return options;
    }
    gateway_options_free(options);
    return NULL;
}

void gateway_options_free(struct gateway_options *options)
{
    struct loaded *loaded = (struct loaded *)options;

    config_destroy(&loaded->file);
    free(loaded);
}
