/* firmware: the service of a battery that runs our firmware. It needs no daemon. */
#include "boostedctl/command.h"
#include "boostedctl/firmware/job.h"
#include "boostedctl/firmware/update.h"
#include "lib/support/log.h"

#include <limits.h>

#define PLACE "BUS|TTY"

struct handler {
    bool (*run)(struct job *job, struct error *error);
    bool (*prepare)(struct job *job, struct error *error); /* optional */
    uint8_t command;                                       /* of the signed request */
    const char *success;                                   /* optional: what to say afterwards */
};

static bool update(struct job *job, struct error *error)
{
    return firmware_update(job->connection, &job->key, job->operands[0], error);
}

#define HANDLER(...) (&(const struct handler){__VA_ARGS__})
#define SIGNED .required_flag = "key"

static const struct action actions[] = {
    {"info", PLACE, 1, 1, "json", HANDLER(show_info)},
    {"get", PLACE " [KEY]...", 1, INT_MAX, "json", HANDLER(show_settings, prepare_get)},
    {"stats", PLACE, 1, 1, "json stream every count", HANDLER(show_stats)},
    {"log", PLACE, 1, 1, "json count all faults", HANDLER(show_log)},
    {"dump", PLACE " [FILE]", 1, 2, "json resume", HANDLER(dump_chip, prepare_dump)},
    {"enrol", PLACE, 1, 1, "old-key", HANDLER(enrol_key), SIGNED},
    {"set", PLACE " KEY=VALUE...", 2, INT_MAX, "",
     HANDLER(send_signed, prepare_set, SERVICE_SET, "the battery has saved the settings"), SIGNED},
    {"set-time", PLACE " [UNIX-TIME]", 1, 2, "",
     HANDLER(send_signed, prepare_time, SERVICE_SET_TIME,
             "the battery's clock is set, until it is switched off"),
     SIGNED},
    {"output", PLACE " on|off", 2, 2, "",
     HANDLER(send_signed, prepare_output,
             .success =
                 "the battery has taken the order; `boostedctl firmware stats` shows its switches"),
     SIGNED},
    {"reset", PLACE, 1, 1, "",
     HANDLER(reset_battery, NULL, SERVICE_RESET, "the battery has started again"), SIGNED},
    {"start-log", PLACE " [FILE]", 1, 2, "yes resume", HANDLER(start_log, NULL, SERVICE_START_LOG),
     SIGNED},
    {"clear-log", PLACE, 1, 1, "",
     HANDLER(send_signed, NULL, SERVICE_CLEAR_LOG, "the log is cleared"), SIGNED},
    {"update", PLACE " IMAGE", 2, 2, "", HANDLER(update), SIGNED},
    {NULL},
};

#define NUMBER(name) .kind = BOOSTED_SETTING_NUMBER, .offset = offsetof(struct job, name)

static bool read_flags(const struct invocation *invocation, struct job *job, struct error *error)
{
    static const struct boosted_setting numbers[] = {
        {"--timeout", NUMBER(timeout_ms), .min = 100, .max = 600000, .decimals = 3},
        {"--every", NUMBER(period_ms), .min = 100, .max = 3600000, .decimals = 3},
        {"--count", NUMBER(count), .min = 1, .max = INT32_MAX},
    };

    if (!parse_flag_values(invocation, numbers, COUNT_OF(numbers), job, error)) {
        return false;
    }
    job->json = flag_value(invocation, "json");
    job->stream = flag_value(invocation, "stream") || flag_value(invocation, "every") || job->count;
    job->all = flag_value(invocation, "all");
    job->faults = flag_value(invocation, "faults");
    job->resume = flag_value(invocation, "resume");
    job->yes = flag_value(invocation, "yes");
    return true;
}

static bool prepare(const struct invocation *invocation, const struct handler *handler,
                    struct job *job, struct error *error)
{
    const char *key = flag_value(invocation, "key");
    const char *old_key = flag_value(invocation, "old-key");

    job->request.command = handler->command;
    return read_flags(invocation, job, error) &&
           (!handler->prepare || handler->prepare(job, error)) &&
           (!key || owner_key_open(&job->key, key, error)) &&
           (!old_key || owner_key_open(&job->old_key, old_key, error));
}

static enum exit_status perform(const struct handler *handler, const char *place, struct job *job,
                                struct error *error)
{
    if (!(job->connection = connection_open(place, job->timeout_ms, error))) {
        return EXIT_FAILED;
    }
    const bool done = handler->run(job, error);
    const uint8_t refusal = connection_refusal(job->connection);

    connection_close(job->connection);
    if (!done) {
        return refusal == REFUSAL_OUT_OF_RANGE || refusal == REFUSAL_CONFLICT ? EXIT_USAGE
                                                                              : EXIT_FAILED;
    }
    if (handler->success) {
        log_info(NULL, "%s", handler->success);
    }
    return EXIT_DONE;
}

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    const struct handler *handler = invocation->action->handler;
    struct job job = {
        .operands = invocation->operands + 2,
        .operand_count = invocation->operand_count - 2,
        .timeout_ms = 10000,
        .period_ms = 1000,
    };
    const enum exit_status status = prepare(invocation, handler, &job, error)
                                        ? perform(handler, invocation->operands[1], &job, error)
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
    .actions = {actions, .common_flags = "timeout"},
    .run = run,
};
