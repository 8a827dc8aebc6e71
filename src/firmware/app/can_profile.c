/* Hosts the battery profile on the board's CAN bus. */
#include "firmware.h"

#include <string.h>

static bool send_frame(void *context, const struct boosted_frame *frame)
{
    const struct board *board = ((const struct firmware *)context)->board;

    return board->send(board->context, frame);
}

static void clear_faults(void *context)
{
    guard_unlatch(&((struct firmware *)context)->bms.guard);
}

static const struct boosted_profile *profile_of(const struct firmware_options *options)
{
    return options->battery == FIRMWARE_XRB ? &boosted_xrb_profile : &boosted_srb_profile;
}

uint32_t firmware_serial(const struct firmware_options *options)
{
    const struct boosted_battery_config *defaults = profile_of(options)->schema.defaults;

    return options->serial != 0 ? options->serial : defaults->serial;
}

/* Anybody on the bus may clear a latch, as on a stock pack, but only at rest. */
void firmware_update_profile(struct firmware *firmware)
{
    firmware->host.clear_faults = service_is_ridden(&firmware->service) ? NULL : clear_faults;
}

void firmware_start_profile(struct firmware *firmware, bool in_mid_ride)
{
    const struct firmware_options *options = &firmware->options;
    struct boosted_battery_config *config = &firmware->battery_config;

    firmware->profile = profile_of(options);
    memcpy(config, firmware->profile->schema.defaults, sizeof *config);
    config->serial = firmware_serial(options);
    config->dialect =
        options->battery == FIRMWARE_SRB_LATE ? BOOSTED_DIALECT_LATE : BOOSTED_DIALECT_EARLY;
    config->idle_off_s = firmware->service.settings.idle_off_s;
    config->wake_on_esc = false; /* pushing the board can start an ESC */
    firmware->host =
        (struct boosted_host){firmware, send_frame, firmware_log_at_level, &firmware->bms.pack};
    firmware_update_profile(firmware);
    memset(&firmware->battery, 0, sizeof firmware->battery);
    firmware->profile->start(&firmware->battery, config, &firmware->host, firmware->now_ms);
    if (in_mid_ride) {
        boosted_battery_resume(&firmware->battery, firmware->now_ms);
    }
    firmware->profile_started = true;
}
