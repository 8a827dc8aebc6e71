/* Hosts the battery profile on the board's CAN bus. */
#include "firmware.h"

#include "portable/bms/arithmetic.h"
#include "portable/profiles/battery.h"
#include "portable/protocol/true_voltages.h"

#include <string.h>

static bool is_srb(const struct firmware *firmware)
{
    return firmware->options.battery != FIRMWARE_XRB;
}

/* Mapped voltages would mislead whoever judges the cells, so the true ones go before them. */
static bool send_frame(void *context, const struct boosted_frame *frame)
{
    const struct firmware *firmware = context;
    const struct board *board = firmware->board;
    struct boosted_envelope envelope;

    if (is_srb(firmware) && boosted_identify(frame, &envelope) &&
        envelope.kind == BOOSTED_VOLTAGES) {
        struct boosted_frame truth;

        true_voltages_put(&firmware->bms.pack, &truth);
        board->send(board->context, &truth);
    }
    return board->send(board->context, frame);
}

/* From the range between our own limits to the one that an SRB announces. */
static uint16_t map_cell_mv(const struct firmware *firmware, int32_t cell_mv)
{
    const struct boosted_limits *limits = &firmware->limits;
    const int32_t low_mv =
        firmware->retained->limp ? limits->limp_cell_low_mv : limits->cell_low_mv;
    const int32_t mapped_mv = SRB_CELL_MIN_MV + (cell_mv - low_mv) *
                                                    (SRB_CELL_MAX_MV - SRB_CELL_MIN_MV) /
                                                    (limits->cell_high_mv - low_mv);

    return cell_mv == 0 ? 0 : (uint16_t)clamp(mapped_mv, 1, UINT16_MAX);
}

static void map_to_srb(const struct firmware *firmware, struct boosted_pack *pack)
{
    const int32_t mean_mv = (int32_t)pack->pack_mv / firmware->bms_config.design.cell_count;

    pack->cell_count = 0;
    pack->lowest_cell_mv = map_cell_mv(firmware, pack->lowest_cell_mv);
    pack->highest_cell_mv = map_cell_mv(firmware, pack->highest_cell_mv);
    pack->pack_mv = (uint32_t)map_cell_mv(firmware, mean_mv) * boosted_srb_design.cell_count;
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

void firmware_update_profile(struct firmware *firmware)
{
    /* After a cut, a rolling board draws no current, but its wheel keeps the output up. */
    const bool may_roll =
        !firmware->bms.guard.discharge_on && !inputs_output_is_drained(&firmware->inputs);

    firmware->reported = firmware->bms.pack;
    if (is_srb(firmware)) {
        map_to_srb(firmware, &firmware->reported);
    }
    /* Anybody on the bus may clear a latch, as on a stock pack, but only at rest. */
    firmware->host.clear_faults =
        service_is_ridden(&firmware->service) || may_roll ? NULL : clear_faults;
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
        (struct boosted_host){firmware, send_frame, firmware_log_at_level, &firmware->reported};
    firmware_update_profile(firmware);
    memset(&firmware->battery, 0, sizeof firmware->battery);
    firmware->profile->start(&firmware->battery, config, &firmware->host, firmware->now_ms);
    if (in_mid_ride) {
        boosted_battery_resume(&firmware->battery, firmware->now_ms);
    }
    firmware->profile_started = true;
}
