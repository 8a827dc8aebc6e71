/* firmware: the service of a battery that runs our firmware. It needs no daemon. */
#include "boostedctl/command.h"
#include "boostedctl/firmware/action.h"
#include "boostedctl/firmware/update.h"
#include "lib/support/append.h"
#include "lib/support/log.h"
#include "lib/support/value.h"

#include <limits.h>
#include <string.h>

struct action {
    const char *name;
    bool (*run)(struct job *job, struct error *error);
    const char *flags; /* all but --timeout, each between spaces. It needs --key if it takes it */
    const char *operands;
    int min_operands;
    int max_operands;
    bool (*prepare)(struct job *job, struct error *error);
    uint8_t command;
    const char *success;
};

static bool update(struct job *job, struct error *error)
{
    return firmware_update(job->connection, &job->key, job->operands[0], error);
}

static const struct action actions[] = {
    {"info", show_info, " json ", ""},
    {"get", show_settings, " json ", " [KEY]...", 0, INT_MAX, prepare_get},
    {"stats", show_stats, " json stream every count ", ""},
    {"log", show_log, " json count all faults ", ""},
    {"dump", dump_chip, " json resume ", " [FILE]", 0, 1, prepare_dump},
    {"enrol", enrol_key, " key old-key ", ""},
    {"set", send_signed, " key ", " KEY=VALUE...", 1, INT_MAX, prepare_set, SERVICE_SET,
     "the battery has saved the settings"},
    {"set-time", send_signed, " key ", " [UNIX-TIME]", 0, 1, prepare_time, SERVICE_SET_TIME,
     "the battery's clock is set, until it is switched off"},
    {"output", send_signed, " key ", " on|off", 1, 1, prepare_output,
     .success = "the battery has taken the order; `boostedctl firmware stats` shows its switches"},
    {"reset", reset_battery, " key ", "", .command = SERVICE_RESET,
     .success = "the battery has started again"},
    {"start-log", start_log, " key yes resume ", " [FILE]", 0, 1, .command = SERVICE_START_LOG},
    {"clear-log", send_signed, " key ", "", .command = SERVICE_CLEAR_LOG,
     .success = "the log is cleared"},
    {"update", update, " key ", " IMAGE", 1, 1},
};

static const struct action *find_action(const char *name, struct error *error)
{
    error_set(error, "the action is \"%.100s\"; use one of", name);
    for (size_t i = 0; i < COUNT_OF(actions); i++) {
        if (strcmp(actions[i].name, name) == 0) {
            return &actions[i];
        }
        append(error->text, sizeof error->text, "%s %s", i > 0 ? "," : "", actions[i].name);
    }
    return NULL;
}

static bool takes(const struct action *action, const char *flag)
{
    char word[32] = "";

    append(word, sizeof word, " %s ", flag);
    return strcmp(flag, "timeout") == 0 || strstr(action->flags, word);
}

#define NUMBER(name) .kind = BOOSTED_SETTING_NUMBER, .offset = offsetof(struct job, name)

static bool read_flags(const struct invocation *invocation, const struct action *action,
                       struct job *job, struct error *error)
{
    static const struct boosted_setting numbers[] = {
        {"--timeout", NUMBER(timeout_ms), .min = 100, .max = 600000, .decimals = 3},
        {"--every", NUMBER(period_ms), .min = 100, .max = 3600000, .decimals = 3},
        {"--count", NUMBER(count), .min = 1, .max = INT32_MAX},
    };

    for (size_t i = 0; i < invocation->flag_count; i++) {
        if (!takes(action, invocation->flags[i].name)) {
            return FAIL(error, "%s does not take --%s", action->name, invocation->flags[i].name);
        }
    }
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        const char *text = flag_value(invocation, numbers[i].key + strlen("--"));

        if (text && !value_parse(&numbers[i], text, job, error)) {
            return false;
        }
    }
    job->json = flag_value(invocation, "json");
    job->stream = flag_value(invocation, "stream") || flag_value(invocation, "every") || job->count;
    job->all = flag_value(invocation, "all");
    job->faults = flag_value(invocation, "faults");
    job->resume = flag_value(invocation, "resume");
    job->yes = flag_value(invocation, "yes");
    return true;
}

static bool prepare(const struct invocation *invocation, const struct action *action,
                    struct job *job, struct error *error)
{
    const char *key = flag_value(invocation, "key");
    const char *old_key = flag_value(invocation, "old-key");

    if (job->operand_count < action->min_operands || job->operand_count > action->max_operands ||
        (takes(action, "key") && !key)) {
        return FAIL(error, "use `boostedctl firmware %s BUS|TTY%s%s`", action->name,
                    action->operands, takes(action, "key") ? " --key FILE" : "");
    }
    job->request.command = action->command;
    return read_flags(invocation, action, job, error) &&
           (!action->prepare || action->prepare(job, error)) &&
           (!key || owner_key_open(&job->key, key, error)) &&
           (!old_key || owner_key_open(&job->old_key, old_key, error));
}

static enum exit_status perform(const struct action *action, const char *place, struct job *job,
                                struct error *error)
{
    if (!(job->connection = connection_open(place, job->timeout_ms, error))) {
        return EXIT_FAILED;
    }
    const bool done = action->run(job, error);
    const uint8_t refusal = connection_refusal(job->connection);

    connection_close(job->connection);
    if (!done) {
        return refusal == REFUSAL_OUT_OF_RANGE || refusal == REFUSAL_CONFLICT ? EXIT_USAGE
                                                                              : EXIT_FAILED;
    }
    if (action->success) {
        log_info(NULL, "%s", action->success);
    }
    return EXIT_DONE;
}

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    const struct action *action = find_action(invocation->operands[0], error);
    struct job job = {
        .operands = invocation->operands + 2,
        .operand_count = invocation->operand_count - 2,
        .timeout_ms = 10000,
        .period_ms = 1000,
    };
    const enum exit_status status = action && prepare(invocation, action, &job, error)
                                        ? perform(action, invocation->operands[1], &job, error)
                                        : EXIT_USAGE;

    owner_key_close(&job.key);
    owner_key_close(&job.old_key);
    return status;
}

const struct command firmware_command = {
    .name = "firmware",
    .operands = "ACTION BUS|TTY ...",
    .summary = "read, set or update our battery firmware",
    .details = "Anyone may read:\n"
               "  info              its versions, image, key and calibration\n"
               "  get [KEY]...      its settings\n"
               "  stats             its charge, cells, temperatures and counters\n"
               "  log               its faults and telemetry, with their times\n"
               "  dump [FILE]       its flash chip's 16 MiB, to FILE or standard output\n"
               "Only its owner may change it, with --key:\n"
               "  enrol             make this key the owner's; then press its button\n"
               "  set KEY=VALUE...  change all of these settings, or none\n"
               "  set-time [TIME]   set its clock to now, or to this Unix time\n"
               "  output on|off     switch its output\n"
               "  reset             restart its processor\n"
               "  start-log [FILE]  let it log over the stock history, after a dump to FILE\n"
               "  clear-log         empty its log\n"
               "  update IMAGE      install another firmware\n"
               "The bus or serial port comes right after the action.",
    .example = "firmware set can0 charge_end_mv=4100 --key owner.pem",
    .min_operands = 2,
    .max_operands = INT_MAX,
    .flags = {{"json", NULL, "print a line of JSON for each reading"},
              {"key", "FILE", "the owner's RSA-2048 private key, in PEM"},
              {"old-key", "FILE", "for enrol: the key that is to be replaced"},
              {"stream", NULL, "for stats: go on, a line for each reading"},
              {"every", "SECONDS", "between those readings; 1 if not given"},
              {"count", "NUMBER", "so many readings, or the log's newest records (200)"},
              {"all", NULL, "for log: every record"},
              {"faults", NULL, "for log: only the recent faults"},
              {"resume", NULL, "go on with a dump that was cut short"},
              {"yes", NULL, "for start-log: agree, without being asked"},
              {"timeout", "SECONDS", "how long to keep asking; 10 if not given"}},
    .run = run,
};
