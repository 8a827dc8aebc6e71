/* Switches the output on for a push of the board, and off before the cells are drained. */
#include "firmware.h"

#include "portable/bms/arithmetic.h"
#include "portable/profiles/battery.h"

#define PUSH_COUNTS 60U /* three times the level at which the output has drained */
#define EMPTY_OFF_MS 600000UL
#define EMPTY_CENTI_PERCENT 100
#define IN_USE_MA 1000

void firmware_switch_on(struct firmware *firmware)
{
    firmware->output_request = OUTPUT_REQUEST_ON;
    firmware->output_held_off = false;
    if (firmware->profile_started && firmware->battery.phase == BOOSTED_BATTERY_OFF) {
        firmware_start_profile(firmware, false);
    }
}

void firmware_watch_wheel(struct firmware *firmware)
{
    const uint16_t counts = firmware->inputs.counts[BOARD_OUTPUT_VOLTAGE];

    if (firmware->output_request == OUTPUT_REQUEST_ON || firmware->inputs.charger.on) {
        firmware->pushed = firmware->has_drained = false;
    } else if (inputs_output_is_drained(&firmware->inputs)) {
        firmware->has_drained = true;
    } else if (firmware->has_drained && counts >= PUSH_COUNTS && counts != BOARD_NO_READING) {
        firmware->pushed = true;
        firmware->has_drained = false;
    }
}

void firmware_answer_push(struct firmware *firmware)
{
    const struct bms *bms = &firmware->bms;

    if (!firmware->pushed || bms->pack.origin != BOOSTED_PACK_LIVE) {
        return;
    }
    firmware->pushed = false;
    if (bms->guard.latched == 0 && !bms->monitor.sample.discharge_on) {
        firmware_log(firmware, "the board has been pushed");
        service_assume_rider(&firmware->service, firmware->now_ms);
        firmware_switch_on(firmware);
    }
}

static bool is_idle_and_empty(const struct firmware *firmware)
{
    const struct bms *bms = &firmware->bms;
    /* A failed shunt may read nothing under a rider. */
    const bool is_measured =
        !bms->guard.shunt_check.suspect && !(bms->guard.active & FAULT_BIT(FAULT_SHUNT));
    const bool is_idle =
        is_measured ? magnitude(bms->pack.current_ma) < IN_USE_MA : !bms->guard.driving;

    return bms->pack.origin == BOOSTED_PACK_LIVE && is_idle && !firmware->inputs.charger.on &&
           (bms->gauge.soc_centi_percent < EMPTY_CENTI_PERCENT ||
            bms->pack.lowest_cell_mv <
                boosted_rest_mv(bms->config->design.chemistry, EMPTY_CENTI_PERCENT));
}

void firmware_follow_idleness(struct firmware *firmware)
{
    const bool was_asked = firmware->service.requests != firmware->known_requests;

    firmware->known_requests = firmware->service.requests;
    if (!is_idle_and_empty(firmware) || !firmware->profile_started) {
        boosted_timer_stop(&firmware->empty_off);
    } else if (!firmware->empty_off.armed) {
        boosted_timer_start(&firmware->empty_off, firmware->now_ms, EMPTY_OFF_MS);
    } else if (boosted_timer_expired(&firmware->empty_off, firmware->now_ms)) {
        boosted_battery_shut_down(&firmware->battery, BOOSTED_POWER_OFF_BY_ESC,
                                  "the pack is empty");
    }
    if (was_asked && firmware->profile_started) {
        boosted_battery_postpone_idle_shutdown(&firmware->battery, firmware->now_ms);
    }
}
