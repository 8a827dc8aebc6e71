/* boostedctl's command line: one table gives the dispatch and the help. */
#include "boostedctl/action.h"
#include "boostedctl/command.h"
#include "lib/settings/options.h"
#include "lib/support/append.h"
#include "lib/support/log.h"
#include "lib/support/lookalike.h"
#include "lib/support/worker.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

enum {
    OPTION_SOCKET = 256,
    OPTION_VERSION,
    OPTION_FIRST_FLAG
};

#define POINT_AT(name) &name##_command,
static const struct command *const commands[] = {COMMANDS(POINT_AT)};

struct command_line {
    const struct command *command;
    struct invocation invocation;
    bool help;
    bool version;
};

static void print_row(const char *name, const char *rest, int columns, const char *help)
{
    const int width = printf("  %s %s", name, rest);

    printf("%*s%s\n", width < columns ? columns - width : 1, "", help);
}

static void print_overview(void)
{
    puts("Usage: boostedctl [--socket PATH] COMMAND ...\n"
         "Reads and replays CAN traces, and shows and steers a running boostedd.\n");
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        print_row(commands[i]->name, commands[i]->operands, 39, commands[i]->summary);
    }
    puts("\n`boostedctl COMMAND --help` gives a command's options; --version gives the version.");
}

static void print_command_help(const struct command *command)
{
    printf("Usage: boostedctl %s %s%s\n%s\n\n", command->name,
           command->flags[0].name ? "[OPTION]... " : "", command->operands, command->summary);
    if (command->details) {
        printf("%s\n\n", command->details);
    }
    for (const struct flag *flag = command->flags; flag->name; flag++) {
        char name[32] = "";

        append(name, sizeof name, "--%s", flag->name);
        print_row(name, flag->value ? flag->value : "", 26, flag->help);
    }
    printf("%sExample: boostedctl %s\n", command->flags[0].name ? "\n" : "", command->example);
}

static bool take_option(void *context, int option, const char *value, struct error *error)
{
    struct command_line *line = context;
    struct invocation *invocation = &line->invocation;

    line->help |= option == 'h';
    line->version |= option == OPTION_VERSION;
    invocation->socket = option == OPTION_SOCKET ? value : invocation->socket;
    if (option >= OPTION_FIRST_FLAG) {
        if (invocation->flag_count == COMMAND_MAX_GIVEN) {
            return FAIL(error, "there are more than %d options", COMMAND_MAX_GIVEN);
        }
        invocation->flags[invocation->flag_count++] = (struct given_flag){
            line->command->flags[option - OPTION_FIRST_FLAG].name, value ? value : "true"};
    }
    return true;
}

static bool check_operands(struct command_line *line, struct error *error)
{
    const struct command *command = line->command;
    const int count = line->invocation.operand_count;

    if (count < command->min_operands || count > command->max_operands) {
        return FAIL(error, "use `boostedctl %s %s`; see --help", command->name, command->operands);
    }
    return line->version || !command->actions.rows ||
           choose_action(command, &line->invocation, error);
}

static bool parse_command_line(int argc, char **argv, struct command_line *line,
                               struct error *error)
{
    struct option options[3 + COMMAND_MAX_FLAGS + 1] = {
        {"help", no_argument, NULL, 'h'},
        {"socket", required_argument, NULL, OPTION_SOCKET},
        {"version", no_argument, NULL, OPTION_VERSION},
    };

    if (!parse_options(argc, argv, "+:h", options, take_option, line, error)) {
        return false;
    }
    if (optind == argc) {
        return line->help || line->version || FAIL(error, "no command was given; see --help");
    }
    argc -= optind;
    argv += optind;
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        line->command = strcmp(commands[i]->name, argv[0]) == 0 ? commands[i] : line->command;
    }
    if (!line->command) {
        return FAIL(error, "there is no command \"%s\"; see --help", argv[0]);
    }
    for (int i = 0; line->command->flags[i].name; i++) {
        const struct flag *flag = &line->command->flags[i];

        options[3 + i] = (struct option){flag->name, flag->value ? required_argument : no_argument,
                                         NULL, OPTION_FIRST_FLAG + i};
    }
    if (!parse_options(argc, argv, ":h", options, take_option, line, error)) {
        return false;
    }
    line->invocation.operands = argv + optind;
    line->invocation.operand_count = argc - optind;
    return line->help || check_operands(line, error);
}

int main(int argc, char **argv)
{
    struct command_line line = {0};
    struct error error = {""};
    enum exit_status status = EXIT_DONE;

    if (!parse_command_line(argc, argv, &line, &error)) {
        status = EXIT_USAGE;
    } else if (line.version) {
        puts("boostedctl " BOOSTEDD_VERSION);
    } else if (!line.command) {
        print_overview();
    } else if (line.help) {
        print_command_help(line.command);
    } else {
        status = line.command->run(&line.invocation, &error);
        workers_await_dismissed();
    }
    if (status == EXIT_DONE && (fflush(stdout) != 0 || ferror(stdout))) {
        status = FAILED(&error, "cannot write to standard output: %s", strerror(errno));
    }
    if (status != EXIT_DONE && error.text[0] != '\0') {
        lookalike_explain(&error);
        log_error(NULL, "%s", error.text);
    }
    return (int)status;
}
