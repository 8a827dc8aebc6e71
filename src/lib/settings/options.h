#ifndef LIB_SETTINGS_OPTIONS_H
#define LIB_SETTINGS_OPTIONS_H

#include "lib/support/error.h"

#include <getopt.h>

/**
 * getopt_long() with our own messages. @p letters has a colon first (after any +). @p take gets
 * each option in turn. Afterwards the operands start at optind.
 */
bool parse_options(int argc, char **argv, const char *letters, const struct option *options,
                   bool (*take)(void *context, int option, const char *value, struct error *error),
                   void *context, struct error *error);

#endif
