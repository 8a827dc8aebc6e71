#include "boostedctl/firmware/update.h"

#include "boostedctl/firmware/image_file.h"
#include "boostedctl/progress.h"
#include "lib/support/append.h"
#include "lib/support/clock.h"
#include "lib/support/json.h"
#include "portable/core/bytes.h"
#include "portable/service/crypto/crc16.h"
#include "portable/service/update/update.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define STATE_IN_INFO_AT 46U
#define PACKET_ATTEMPTS 5
#define FLASH_WORK_TIMEOUT_MS 60000 /* while it erases or checks */
#define POLL_TIMEOUT_MS 1000
#define POLL_PAUSE_MS 250
#define TRIAL_TIMEOUT_MS (UPDATE_TRIAL_MS + 60000)

struct version_text {
    char text[sizeof "255.255.255"];
};

struct failure_text {
    const char *name;
    const char *clause;
};

struct image_report {
    uint16_t board;
    struct version_text running;
    uint16_t updates;
    struct version_text latest;
    uint8_t state;
    uint8_t failure;
};

static struct version_text format_version(const uint8_t version[IMAGE_VERSION_BYTES])
{
    struct version_text words = {""};

    append(words.text, sizeof words.text, "%u.%u.%u", version[0], version[1], version[2]);
    return words;
}

static const char *state_name(uint8_t state)
{
    static const char *const names[IMAGE_STATE_COUNT] = {
        [IMAGE_FIRST] = "first",           [IMAGE_STAGED] = "staged",
        [IMAGE_INSTALLING] = "installing", [IMAGE_ON_TRIAL] = "on_trial",
        [IMAGE_CONFIRMED] = "confirmed",   [IMAGE_RESTORING] = "restoring",
        [IMAGE_FELL_BACK] = "fell_back",   [IMAGE_REJECTED] = "rejected",
        [IMAGE_STRANDED] = "stranded",
    };

    return state < COUNT_OF(names) ? names[state] : "unknown";
}

static const struct failure_text *failure_text_of(uint8_t failure)
{
    static const struct failure_text words[FAILURE_COUNT] = {
        [FAILURE_NONE] = {"unknown", "failed"},
        [FAILURE_DAMAGED] = {"damaged", "was damaged"},
        [FAILURE_OTHER_BOARD] = {"other_board", "is for another board"},
        [FAILURE_SIGNATURE] = {"signature", "was not signed with the enrolled key"},
        [FAILURE_FLASH] = {"flash", "could not be written"},
        [FAILURE_CRASHED] = {"crashed", "crashed"},
        [FAILURE_UNCONFIRMED] = {"unconfirmed", "did not prove healthy"},
    };

    return &words[failure < COUNT_OF(words) ? failure : FAILURE_NONE];
}

static struct image_report read_report(const uint8_t bytes[UPDATE_STATE_BYTES])
{
    return (struct image_report){
        .board = (uint16_t)load_be(bytes, 2),
        .running = format_version(&bytes[2]),
        .updates = (uint16_t)load_be(&bytes[5], 2),
        .latest = format_version(&bytes[7]),
        .state = bytes[10],
        .failure = bytes[11],
    };
}

void describe_image_state(const uint8_t *bytes, size_t size, json_t *info)
{
    if (size < UPDATE_STATE_BYTES) {
        return;
    }
    const struct image_report report = read_report(bytes);
    json_t *image = set_object(info, "image");

    set_text(image, "version", report.running.text);
    set_integer(image, "board", report.board);
    set_text(image, "state", state_name(report.state));
    set_integer(image, "updates", report.updates);
    if (report.updates > 0) {
        set_text(image, "last_update", report.latest.text);
    }
    if (report.failure != FAILURE_NONE) {
        set_text(image, "failure", failure_text_of(report.failure)->name);
    }
}

static bool ask_report(struct connection *connection, struct image_report *report,
                       struct error *error)
{
    struct service_message reply;

    if (!connection_ask(connection, &(struct service_message){.command = SERVICE_INFO}, &reply,
                        error)) {
        return false;
    }
    if (reply.len < STATE_IN_INFO_AT + UPDATE_STATE_BYTES) {
        return FAIL(error, "this battery takes no updates");
    }
    *report = read_report(&reply.data[STATE_IN_INFO_AT]);
    return true;
}

/* Allows time for the battery to erase or check its flash, which it does between heartbeats. */
static bool ask_with_long_timeout(struct connection *connection,
                                  const struct service_message *request, struct error *error)
{
    const int32_t timeout_ms = connection_set_timeout(connection, FLASH_WORK_TIMEOUT_MS);
    struct service_message reply;
    const bool accepted = connection_ask(connection, request, &reply, error);

    connection_set_timeout(connection, timeout_ms);
    return accepted;
}

static bool begin(struct connection *connection, struct owner_key *key,
                  const struct image_file *image, struct error *error)
{
    struct service_message request = {.command = UPDATE_BEGIN};
    struct service_message reply;
    struct sha256 hash;

    sha256_start(&hash);
    for (uint32_t at = 0; at < image->size_bytes; at += FLASH_WRITE_BYTES) {
        sha256_add(&hash, &image->bytes[at], FLASH_WRITE_BYTES);
    }
    message_put(&request, image->size_bytes, 4);
    message_put(&request, image->descriptor.board, 2);
    sha256_finish(&hash, &request.data[request.len]);
    request.len += SHA256_BYTES;
    return connection_ask_signed(connection, key, &request, &reply, error);
}

static bool send_packet(struct connection *connection, const uint8_t *bytes, uint32_t at,
                        uint8_t size, struct error *error)
{
    struct service_message request = {.command = UPDATE_PACKET};
    struct service_message reply;

    message_put(&request, at, 4);
    memcpy(&request.data[request.len], &bytes[at], size);
    request.len += size;
    message_put(&request, crc16_add(CRC16_START, request.data, request.len), 2);
    for (int attempt = 0; attempt < PACKET_ATTEMPTS; attempt++) {
        if (at == 0 ? ask_with_long_timeout(connection, &request, error)
                    : connection_ask(connection, &request, &reply, error)) {
            return true;
        }
        if (connection_refusal(connection) != REFUSAL_PACKET_DAMAGED) {
            break;
        }
    }
    return false;
}

static bool send_packets(struct connection *connection, const struct image_file *image,
                         struct error *error)
{
    const uint32_t total = image->size_bytes + IMAGE_SIGNATURE_BYTES;
    struct progress progress = progress_begin(true);
    bool sent = true;

    progress.unit = "bytes";
    for (uint32_t at = 0; sent && at < total; at += UPDATE_PACKET_BYTES) {
        const uint32_t size = total - at < UPDATE_PACKET_BYTES ? total - at : UPDATE_PACKET_BYTES;

        progress_show(&progress, (double)at / total, at);
        sent = send_packet(connection, image->bytes, at, (uint8_t)size, error);
    }
    progress_end(&progress);
    return sent;
}

/*
 * If the answer is lost and the battery restarts, it refuses the retry. A change in its count of
 * updates then shows that the first request worked.
 */
static bool finish(struct connection *connection, const struct image_report *before,
                   struct error *error)
{
    struct image_report now;
    struct error ignored;

    return ask_with_long_timeout(connection, &(struct service_message){.command = UPDATE_FINISH},
                                 error) ||
           (connection_refusal(connection) == REFUSAL_NO_UPDATE &&
            ask_report(connection, &now, &ignored) && now.updates != before->updates);
}

static bool is_settled(const struct image_report *report)
{
    return report->state != IMAGE_STAGED && report->state != IMAGE_ON_TRIAL;
}

static bool await_trial_end(struct connection *connection, struct image_report *report,
                            struct error *error)
{
    const int64_t deadline_ns = monotonic_ns() + (int64_t)TRIAL_TIMEOUT_MS * NS_PER_MS;
    bool announced = false;

    while (connection_pause(connection, POLL_PAUSE_MS, error)) {
        const bool answered = ask_report(connection, report, error);

        if (answered && is_settled(report)) {
            return true;
        }
        if (answered && report->state == IMAGE_ON_TRIAL && !announced) {
            fprintf(stderr, "Version %s has started. Waiting for it to prove healthy.\n",
                    report->running.text);
            announced = true;
        }
        if (monotonic_ns() >= deadline_ns) {
            return answered
                       ? FAIL(error, "the battery has not decided yet, which it does only at rest")
                       : false;
        }
    }
    return false;
}

static bool report_trial_result(const struct image_report *report, struct error *error)
{
    const char *clause = failure_text_of(report->failure)->clause;

    switch (report->state) {
    case IMAGE_CONFIRMED:
        printf("Version %s has proved healthy, and the battery keeps it.\n", report->running.text);
        return true;
    case IMAGE_FELL_BACK:
        return FAIL(error, "version %s %s, so the battery fell back to version %s",
                    report->latest.text, clause, report->running.text);
    case IMAGE_STRANDED:
        return FAIL(error,
                    "version %s %s, and the one before is too damaged to fall back to; do not "
                    "ride, and send another image",
                    report->latest.text, clause);
    default:
        return FAIL(error, "version %s %s, so the battery keeps version %s", report->latest.text,
                    clause, report->running.text);
    }
}

static bool follow_trial(struct connection *connection, struct error *error)
{
    const int32_t timeout_ms = connection_set_timeout(connection, POLL_TIMEOUT_MS);
    struct image_report report;

    fputs("The battery has checked the image, and restarts to install it. Do not ride yet.\n",
          stderr);
    const bool decided = await_trial_end(connection, &report, error);

    connection_set_timeout(connection, timeout_ms);
    if (!decided) {
        append(error->text, sizeof error->text,
               "; the update goes on by itself, and `boostedctl firmware info` shows how it ends");
        return false;
    }
    return report_trial_result(&report, error);
}

static bool send_image(struct connection *connection, struct owner_key *key,
                       struct image_file *image, struct error *error)
{
    struct image_report before;

    if (!ask_report(connection, &before, error)) {
        return false;
    }
    if (image->descriptor.board != before.board) {
        return FAIL(error, "the image is for another board: kind %u, where this battery is kind %u",
                    image->descriptor.board, before.board);
    }
    if (!owner_key_sign(key, image->bytes, image->size_bytes, &image->bytes[image->size_bytes],
                        error) ||
        !begin(connection, key, image, error)) {
        return false;
    }
    fprintf(stderr, "Sending version %s, to replace version %s.\n",
            format_version(image->descriptor.version).text, before.running.text);
    return send_packets(connection, image, error) && finish(connection, &before, error);
}

bool firmware_update(struct connection *connection, struct owner_key *key, const char *image_path,
                     struct error *error)
{
    FILE *file = fopen(image_path, "rbe");

    if (!file) {
        return FAIL(error, "%s: %s", image_path, strerror(errno));
    }
    struct image_file *image = image_file_read(file, error);

    (void)fclose(file);
    if (!image) {
        error_prefix(error, "%s", image_path);
        return false;
    }
    const bool staged = send_image(connection, key, image, error);

    free(image);
    return staged && follow_trial(connection, error);
}
