/* The actions stats and log. */
#include "boostedctl/firmware/info.h"
#include "boostedctl/firmware/job.h"
#include "boostedctl/firmware/records.h"
#include "boostedctl/firmware/report.h"
#include "lib/support/clock.h"
#include "lib/support/json.h"
#include "lib/support/log.h"
#include "portable/core/bytes.h"

#include <inttypes.h>

#define DEFAULT_RECORDS 200U
#define BOUNDS_BYTES 8U
#define KIND_TELEMETRY 1
#define KIND_FAULT 2

/* Frees @p record. */
static void show(const struct job *job, json_t *record, void (*print_text)(json_t *record))
{
    print_report(record, job->json ? NULL : print_text);
    fflush(stdout);
}

static bool show_telemetry(const struct job *job, struct error *error)
{
    const struct service_message request = {SERVICE_TELEMETRY};
    struct service_message reply;

    if (!connection_read(job->connection, &request, 0, &reply, error)) {
        return false;
    }
    json_t *record = new_report();

    if (!describe_telemetry(reply.data, reply.len, record)) {
        json_decref(record);
        return FAIL(error, "the battery's telemetry is too short");
    }
    show(job, record, job->stream ? print_record_line : print_telemetry_page);
    return true;
}

bool show_stats(struct job *job, struct error *error)
{
    if (!job->stream) {
        return show_telemetry(job, error);
    }
    for (int64_t shown = 1;; shown++) {
        const int64_t next_ns = monotonic_ns() + job->period_ms * NS_PER_MS;

        if (!show_telemetry(job, error)) {
            break;
        }
        if (shown == job->count || ferror(stdout)) {
            return true;
        }
        if (!connection_pause(job->connection, (int32_t)((next_ns - monotonic_ns()) / NS_PER_MS),
                              error)) {
            break;
        }
    }
    return connection_is_interrupted(job->connection);
}

static bool show_recent_faults(const struct job *job, struct error *error)
{
    const struct service_message request = {SERVICE_RECENT_FAULTS};
    struct service_message reply;

    if (!connection_read(job->connection, &request, 0, &reply, error)) {
        return false;
    }
    const size_t count = reply.len / FAULT_BYTES;
    const size_t wanted = job->count > 0 && (size_t)job->count < count ? (size_t)job->count : count;

    for (size_t i = count - wanted; i < count; i++) {
        json_t *record = new_report();

        describe_fault(reply.data + i * FAULT_BYTES, FAULT_BYTES, record);
        show(job, record, print_record_line);
    }
    if (count == 0) {
        log_info(NULL, "the battery remembers no fault");
    }
    return true;
}

static bool read_record(const struct job *job, uint32_t number, struct service_message *reply,
                        struct error *error)
{
    struct service_message request = {SERVICE_READ_LOG};

    message_put(&request, number, 4);
    return connection_read(job->connection, &request, BOUNDS_BYTES, reply, error);
}

static bool show_record(const struct job *job, uint32_t number, const struct service_message *reply)
{
    if (reply->len == BOUNDS_BYTES) {
        return false;
    }
    const uint8_t kind = reply->data[BOUNDS_BYTES];
    const uint8_t *body = reply->data + BOUNDS_BYTES + 1;
    const size_t size = reply->len - BOUNDS_BYTES - 1U;
    json_t *record = new_report();

    set_integer(record, "number", number);
    if ((kind == KIND_TELEMETRY && describe_telemetry(body, size, record)) ||
        (kind == KIND_FAULT && describe_fault(body, size, record))) {
        show(job, record, print_record_line);
        return true;
    }
    json_decref(record);
    return false;
}

static bool show_ring(const struct job *job, struct error *error)
{
    struct service_message reply;
    uint32_t unread = 0;

    if (!read_record(job, 0, &reply, error)) {
        return false;
    }
    const uint32_t next = load_be(reply.data + 4, 4);
    const uint32_t held = next - load_be(reply.data, 4);
    const uint32_t wanted = job->count > 0 ? (uint32_t)job->count
                            : job->all     ? held
                                           : DEFAULT_RECORDS;

    for (uint32_t left = wanted < held ? wanted : held; left > 0 && !ferror(stdout); left--) {
        if (!read_record(job, next - left, &reply, error)) {
            return false;
        }
        unread += !show_record(job, next - left, &reply);
    }
    if (unread > 0) {
        log_warning(NULL, "%" PRIu32 " records were cut, overwritten or of an unknown kind",
                    unread);
    }
    if (held == 0) {
        log_info(NULL, "the log is empty");
    } else if (wanted < held && job->count == 0) {
        log_info(NULL, "these are the newest of %" PRIu32 " records; --all gives the rest", held);
    }
    return true;
}

bool show_log(struct job *job, struct error *error)
{
    struct info info;

    if (job->faults) {
        return show_recent_faults(job, error);
    }
    if (!read_info(job->connection, &info, error)) {
        return false;
    }
    if ((info.flags & INFO_CHIP_ANSWERS) && (info.flags & INFO_LOG_STARTED)) {
        return show_ring(job, error);
    }
    log_info(NULL, "%s, so there are only the recent faults",
             info.flags & INFO_CHIP_ANSWERS ? "the log waits for `boostedctl firmware start-log`"
                                            : "the flash chip does not answer");
    return show_recent_faults(job, error);
}
