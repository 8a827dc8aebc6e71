#include "boostedctl/firmware/info.h"

#include "boostedctl/firmware/job.h"
#include "boostedctl/firmware/report.h"
#include "boostedctl/firmware/update.h"
#include "lib/support/append.h"
#include "lib/support/json.h"
#include "portable/core/bytes.h"

#include <inttypes.h>
#include <string.h>

enum {
    AT_PROTOCOL = 0,
    AT_VERSION = 1,
    AT_SERIAL = 4,
    AT_SHUNT = 8,
    AT_GAIN = 10,
    AT_OFFSET = 12,
    AT_FLAGS = 13,
    AT_FINGERPRINT = 14,
    AT_IMAGE = AT_FINGERPRINT + SERVICE_DIGEST_BYTES
};

bool read_info(struct connection *connection, struct info *info, struct error *error)
{
    const struct service_message request = {SERVICE_INFO};

    if (!connection_read(connection, &request, AT_IMAGE, &info->reply, error)) {
        return false;
    }
    info->serial = load_be(info->reply.data + AT_SERIAL, 4);
    info->flags = info->reply.data[AT_FLAGS];
    return true;
}

bool is_owners_key(const struct info *info, const struct owner_key *key)
{
    return memcmp(info->reply.data + AT_FINGERPRINT, key->fingerprint, SERVICE_DIGEST_BYTES) == 0;
}

static json_t *describe(const struct info *info)
{
    const uint8_t *data = info->reply.data;
    json_t *report = new_report();
    char fingerprint[2 * SERVICE_DIGEST_BYTES + 1] = "";

    for (size_t i = 0; i < SERVICE_DIGEST_BYTES; i++) {
        append(fingerprint, sizeof fingerprint, "%02x", data[AT_FINGERPRINT + i]);
    }
    json_object_set_new(
        report, "firmware",
        json_sprintf("%u.%u.%u", data[AT_VERSION], data[AT_VERSION + 1], data[AT_VERSION + 2]));
    set_integer(report, "protocol", data[AT_PROTOCOL]);
    json_object_set_new(report, "serial", json_sprintf("%08" PRIX32, info->serial));
    describe_image_state(data + AT_IMAGE, info->reply.len - (size_t)AT_IMAGE, report);
    json_object_set_new(report, "key_fingerprint",
                        info->flags & INFO_HAS_OWNER ? json_string(fingerprint) : json_null());
    set_flag(report, "awaits_press", info->flags & INFO_AWAITS_PRESS);
    set_integer(report, "shunt_uohm", load_be(data + AT_SHUNT, 2));
    set_integer(report, "gain_uv", load_be(data + AT_GAIN, 2));
    set_integer(report, "offset_mv", (int8_t)data[AT_OFFSET]);
    set_flag(report, "chip_answers", info->flags & INFO_CHIP_ANSWERS);
    set_flag(report, "log_started", info->flags & INFO_LOG_STARTED);
    set_flag(report, "ridden", info->flags & INFO_RIDDEN);
    return report;
}

static void print_image(json_t *image)
{
    if (!image) {
        return;
    }
    printf("Image       %s, version %s", text_in(image, "state"), text_in(image, "version"));
    if (*text_in(image, "failure")) {
        printf("; the update to %s failed: %s", text_in(image, "last_update"),
               text_in(image, "failure"));
    }
    putchar('\n');
}

static void print_info(json_t *report)
{
    const char *fingerprint = text_in(report, "key_fingerprint");

    printf("Firmware    %s, service protocol %.0f\n", text_in(report, "firmware"),
           number_in(report, "protocol"));
    printf("Serial      %s\n", text_in(report, "serial"));
    print_image(json_object_get(report, "image"));
    printf("Owner's key %s%s\n", *fingerprint ? fingerprint : "none",
           flag_in(report, "awaits_press") ? "; a new one waits for the button" : "");
    printf("Shunt       %.0f micro-ohms\n", number_in(report, "shunt_uohm"));
    printf("Monitor     gain %.0f microvolts, offset %.0f mV\n", number_in(report, "gain_uv"),
           number_in(report, "offset_mv"));
    printf("Log         %s\n", !flag_in(report, "chip_answers") ? "none: the flash chip is dead"
                               : flag_in(report, "log_started") ? "running"
                                                                : "not started");
    printf("Changes     %s\n", flag_in(report, "ridden") ? "refused while it is being ridden"
                                                         : "allowed: it is at rest");
}

bool show_info(struct job *job, struct error *error)
{
    struct info info;

    /* The second request shows an image on trial that its answer was heard. */
    for (int asked = 0; asked < 2; asked++) {
        if (!read_info(job->connection, &info, error)) {
            return false;
        }
    }
    print_report(describe(&info), job->json ? NULL : print_info);
    return true;
}
