/* The actions that need the owner's key, apart from update. */
#include "boostedctl/firmware/dump.h"
#include "boostedctl/firmware/info.h"
#include "boostedctl/firmware/refusal.h"
#include "boostedctl/session.h"
#include "lib/support/append.h"
#include "lib/support/log.h"

#include <inttypes.h>
#include <openssl/rand.h>
#include <stdlib.h>
#include <string.h>

#define MIN_UNIX_TIME_S 1577836800 /* 2020: a Pi that has no time starts in 1970 */
#define POLL_MS 200
#define RESTART_MS 500

bool prepare_time(struct job *job, struct error *error)
{
    long long unix_s = wall_ns() / NS_PER_S;

    if (job->operand_count > 0) {
        char *end;

        unix_s = strtoll(job->operands[0], &end, 10);
        if (*end != '\0' || unix_s < MIN_UNIX_TIME_S || unix_s > UINT32_MAX) {
            return FAIL(error,
                        "the time is \"%.100s\"; use seconds since 1970 for a date from 2020 to "
                        "2105, or leave it out for now",
                        job->operands[0]);
        }
    }
    message_put(&job->request, (uint32_t)unix_s, 4);
    return unix_s >= MIN_UNIX_TIME_S ||
           FAIL(error, "this computer's clock is not set; set it, or give the time");
}

bool prepare_output(struct job *job, struct error *error)
{
    const bool on = strcmp(job->operands[0], "on") == 0;

    job->request.command = on ? SERVICE_SWITCH_ON : SERVICE_SWITCH_OFF;
    return on || strcmp(job->operands[0], "off") == 0 ||
           FAIL(error, "the output is \"%.100s\"; use on or off", job->operands[0]);
}

bool send_signed(struct job *job, struct error *error)
{
    struct service_message reply;

    return connection_ask_signed(job->connection, &job->key, &job->request, &reply, error);
}

bool reset_battery(struct job *job, struct error *error)
{
    struct info info;

    if (!send_signed(job, error)) {
        return false;
    }
    if (!connection_pause(job->connection, RESTART_MS, error) ||
        !read_info(job->connection, &info, error)) {
        error_prefix(error, "after the reset");
        return false;
    }
    return true;
}

static bool await_press(const struct job *job, struct error *error)
{
    const int64_t deadline_ns = monotonic_ns() + 2 * (int64_t)SERVICE_ENROLLING_MS * NS_PER_MS;
    struct info info;

    log_info(NULL, "press the battery's button once, within %lu s, while it is purple",
             SERVICE_ENROLLING_MS / 1000);
    do {
        if (!connection_pause(job->connection, POLL_MS, error) ||
            !read_info(job->connection, &info, error)) {
            return false;
        }
        if (is_owners_key(&info, &job->key)) {
            log_info(NULL, "%s is now the battery's key; keep a copy of it", job->key.path);
            return true;
        }
    } while ((info.flags & INFO_AWAITS_PRESS) && monotonic_ns() < deadline_ns);
    return FAIL(error,
                "the key was not enrolled: no press came in time, or another program asked too. Do "
                "not press the button now; run this again, and press once when it says so");
}

bool enrol_key(struct job *job, struct error *error)
{
    struct service_message request = {SERVICE_ENROL, SERVICE_IDENTITY_BYTES + SERVICE_DIGEST_BYTES};
    struct service_message reply;
    struct info info;

    if (!read_info(job->connection, &info, error)) {
        return false;
    }
    const bool replaces = info.flags & INFO_HAS_OWNER;

    if (is_owners_key(&info, &job->key)) {
        log_info(NULL, "%s is the battery's key already", job->key.path);
        return true;
    }
    if (replaces && !job->old_key.pair) {
        return FAIL(error, "the battery already has another key; give that one as --old-key. If it "
                           "is lost, plug in the charger, press the button twenty times in a row, "
                           "and run this again");
    }
    if (RAND_bytes(request.data, SERVICE_IDENTITY_BYTES) != 1) {
        return FAIL(error, "OpenSSL has no random numbers");
    }
    memcpy(request.data + SERVICE_IDENTITY_BYTES, job->key.fingerprint, SERVICE_DIGEST_BYTES);
    return connection_send_parts(job->connection, SERVICE_KEY_PART, job->key.modulus, error) &&
           (replaces
                ? connection_ask_signed(job->connection, &job->old_key, &request, &reply, error)
                : connection_ask(job->connection, &request, &reply, error)) &&
           await_press(job, error);
}

static bool offer_dump(const struct job *job, uint32_t serial, struct error *error)
{
    struct session *session = connection_session(job->connection);
    char path[sizeof "battery-12345678.bin"] = "";

    append(path, sizeof path, "battery-%08" PRIX32 ".bin", serial);
    if (job->operand_count > 0) {
        if (!dump_to(job, job->operands[0], error)) {
            return false;
        }
    } else if (!job->yes) {
        fprintf(stderr,
                "The flash chip holds the history that the stock firmware wrote, and the log will "
                "overwrite it.\nA dump keeps a copy, and can take an hour.\nDump it to %s first? "
                "Type yes or no: ",
                path);
        if (session_confirm(session) && !dump_to(job, path, error)) {
            return false;
        }
    }
    if (job->yes) {
        return true;
    }
    fputs("Start the log, and overwrite what the chip holds? Type yes: ", stderr);
    return session_confirm(session) ||
           FAIL(error, "the log was not started, and the chip is as it was; a script can agree "
                       "with --yes");
}

bool start_log(struct job *job, struct error *error)
{
    struct info info;

    if (!read_info(job->connection, &info, error)) {
        return false;
    }
    /* Find out now whether the battery will refuse, rather than after a long dump. */
    const uint8_t refusal = !(info.flags & INFO_CHIP_ANSWERS)  ? REFUSAL_NO_CHIP
                            : !(info.flags & INFO_HAS_OWNER)   ? REFUSAL_NO_OWNER
                            : !is_owners_key(&info, &job->key) ? REFUSAL_BAD_SIGNATURE
                                                               : REFUSAL_NONE;

    if (refusal != REFUSAL_NONE) {
        explain_refusal(refusal, (const uint8_t[2]){0}, error);
        return false;
    }
    if (info.flags & INFO_LOG_STARTED) {
        log_info(NULL, "the log is running already, so nothing was done");
        return true;
    }
    if (!offer_dump(job, info.serial, error) || !send_signed(job, error)) {
        return false;
    }
    log_info(NULL, "the log is running");
    return true;
}
