/* A subcommand of boostedctl. Each is a file, and a row in meson.build. */
#ifndef BOOSTEDCTL_COMMAND_H
#define BOOSTEDCTL_COMMAND_H

#include "boosted/setting.h"
#include "boostedctl/table.h"
#include "lib/support/error.h"

#define COMMAND_MAX_FLAGS 16
#define COMMAND_MAX_GIVEN 64

struct flag {
    const char *name;  /* without the dashes */
    const char *value; /* what follows it, for the help; NULL if nothing does */
    const char *help;
};

/** What a command's first operand chooses, as `status` does in `battery status can0`. */
struct action {
    const char *name;
    const char *operands; /* those after its name, for the usage message */
    int min_operands;
    int max_operands;
    const char *flags;         /* the names of those that it takes, with spaces between */
    const void *handler;       /* how the command carries it out, in a type of the command's own */
    const char *required_flag; /* optional: one more, which must be given, with a value */
};

struct action_table {
    const struct action *rows; /* up to one without a name; NULL if the command has no actions */
    const char *common_flags;  /* every action takes these too */
    bool ignores_case;         /* of an action's name */
};

struct invocation {
    const char *socket;          /* or NULL for the default */
    const struct action *action; /* if the command has any; its name is the first operand */
    char **operands;
    int operand_count;
    struct given_flag {
        const char *name;
        const char *value; /* "true" for a flag that takes none */
    } flags[COMMAND_MAX_GIVEN];
    size_t flag_count;
};

struct command {
    const char *name;
    const char *operands;
    const char *summary;
    const char *example;
    const char *details; /* for its --help; or NULL */
    int min_operands;
    int max_operands;
    struct flag flags[COMMAND_MAX_FLAGS];
    struct action_table actions;
    /** On failure it sets @p error, or leaves that empty if it has already printed the cause. */
    enum exit_status (*run)(const struct invocation *invocation, struct error *error);
};

/** The value last given to the flag, or NULL. */
const char *flag_value(const struct invocation *invocation, const char *name);

/** Stores in @p values each of these flags that was given. A setting's key is "--NAME". */
bool parse_flag_values(const struct invocation *invocation, const struct boosted_setting *settings,
                       size_t count, void *values, struct error *error);

/* For `return MISUSED(error, ...)`. */
#define MISUSED(error, ...) (error_set(error, __VA_ARGS__), EXIT_USAGE)
#define FAILED(error, ...) (error_set(error, __VA_ARGS__), EXIT_FAILED)

#define DECLARE_COMMAND(name) extern const struct command name##_command;
COMMANDS(DECLARE_COMMAND)

#endif
