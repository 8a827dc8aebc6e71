/* boosted-gateway's settings: a file's, and over them the command line's. */
#ifndef GATEWAY_OPTIONS_H
#define GATEWAY_OPTIONS_H

#include "lib/settings/arena.h"
#include "lib/settings/group.h"

/** Only name and listen are never NULL. */
struct gateway_options {
    const char *name;
    const char *socket;
    const char *listen;
    const char *state_folder;
    const char *token_file;
    const char *mqtt_url;
    const char *mqtt_password_file;
    const char *mqtt_ca_file;
    int32_t mqtt_period_s;
    const char *notify_url;
    bool allow_actions;
    bool fleet;
    int32_t history_mb;

    bool check;
    bool help;
    bool version;

    struct group given; /* for group_locate_error(), which adds a key's file and line to an error */
    struct arena arena;
};

/** The result, with its texts, lasts until gateway_options_free(). */
struct gateway_options *gateway_options_load(int argc, char **argv, struct error *error);
void gateway_options_free(struct gateway_options *options);

void gateway_print_help(void);

#endif
