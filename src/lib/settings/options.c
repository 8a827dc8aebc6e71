#include "lib/settings/options.h"

#include <string.h>

bool parse_options(int argc, char **argv, const char *letters, const struct option *options,
                   bool (*take)(void *context, int option, const char *value, struct error *error),
                   void *context, struct error *error)
{
    int option;

    optind = 0; /* starts afresh, for a subcommand */
    while ((option = getopt_long(argc, argv, letters, options, NULL)) != -1) {
        const char *word = argv[optind - 1];

        if (option == ':') {
            return FAIL(error, "%s needs a value; see --help", word);
        }
        if (option == '?') {
            return optopt != 0 && strncmp(word, "--", 2) != 0
                       ? FAIL(error, "there is no option -%c; see --help", optopt)
                       : FAIL(error, "there is no option %s; see --help", word);
        }
        if (!take(context, option, optarg, error)) {
            return false;
        }
    }
    return true;
}
