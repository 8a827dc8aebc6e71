/* decode: names and values, from a trace or a live bus. */
#include "boostedctl/session.h"
#include "boostedctl/traces/dbc_flag.h"
#include "boostedctl/traces/listen.h"
#include "boostedctl/traces/source.h"
#include "boostedctl/traces/traces.h"
#include "lib/bus/link.h"

#include <unistd.h>

static bool write_record(void *writer, const struct trace_record *record, struct error *error)
{
    return trace_write(writer, record, error);
}

static bool write_loss(void *writer, uint32_t count, const struct trace_record *last,
                       struct error *error)
{
    return trace_write_loss(writer, count, last, error);
}

static bool flush(void *writer, struct error *error)
{
    return trace_flush(writer, error);
}

static bool decode_bus(const struct invocation *invocation, enum trace_format format,
                       struct error *error)
{
    struct trace_writer *writer = writer_from_flags(invocation, STDOUT_FILENO, format, error);
    const struct listener listener = {writer, write_record, write_loss, flush};
    const bool good = writer && listen_to_bus(invocation->operands[0], &listener, error) &&
                      trace_finish(writer, error);

    trace_writer_free(writer);
    return good;
}

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    const char *source = invocation->operands[0];
    const bool json = flag_value(invocation, "json") != NULL;
    const bool csv = flag_value(invocation, "csv") != NULL;
    const bool changes = flag_value(invocation, "changes") != NULL;
    const enum trace_format format = json      ? TRACE_JSON
                                     : csv     ? TRACE_DECODED_CSV
                                     : changes ? TRACE_CHANGES
                                               : TRACE_DECODED;
    const bool is_file = access(source, F_OK) == 0;

    if (json + csv + changes > 1) {
        return MISUSED(error, "use only one of --json, --csv and --changes");
    }
    if (!is_file && bus_name_is_simulated(source)) {
        return MISUSED(error,
                       "%s exists only inside a daemon; run that with "
                       "-p logger,bus=%s,path=-,format=decoded",
                       source, source);
    }
    const bool is_bus = source_is_bus(source);
    if (is_bus && !refuse_trace_flags(invocation, error)) {
        return EXIT_USAGE;
    }
    const bool done =
        is_bus ? decode_bus(invocation, format, error)
               : copy_trace(invocation, STDOUT_FILENO, format, !isatty(STDOUT_FILENO), error);
    return done ? EXIT_DONE : EXIT_FAILED;
}

const struct command decode_command = {
    .name = "decode",
    .operands = "TRACE|BUS",
    .summary = "print each frame's name and values",
    .example = "decode --changes ride.log",
    .min_operands = 1,
    .max_operands = 1,
    .flags = {{"json", NULL, "print JSON Lines"},
              {"csv", NULL, "print CSV, with a row for each value"},
              {"changes", NULL, "print a repeating message only when it changes"},
              DBC_FLAG,
              TRACE_FLAGS},
    .run = run,
};
