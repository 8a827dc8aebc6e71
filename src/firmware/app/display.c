/* Shows the firmware's state on the lights and on the debug UART. */
#include "firmware.h"

#include "portable/core/line.h"

#define LIGHT_FRAME_MS 20U

void firmware_log(struct firmware *firmware, const char *line)
{
    uart_log_line(&firmware->log, firmware->now_ms, line);
}

void firmware_log_at_level(void *firmware, enum boosted_log_level level, const char *line)
{
    (void)level;
    firmware_log(firmware, line);
}

/* One press alone leaves the charge showing. */
static uint8_t counted_presses(const struct firmware *firmware)
{
    return firmware->phase == FIRMWARE_AWAKE && firmware->gestures.presses > 1
               ? firmware->gestures.presses
               : 0;
}

static enum light_pattern pattern_of(const struct firmware *firmware)
{
    static const enum light_pattern of_gestures[] = {[GESTURE_NONE] = PATTERN_NORMAL,
                                                     [GESTURE_LIMP] = PATTERN_LIMP,
                                                     [GESTURE_UNLATCH] = PATTERN_FULL,
                                                     [GESTURE_FORGET_KEY] = PATTERN_CHARGING};
    const struct guard *guard = &firmware->bms.guard;

    if (firmware->phase != FIRMWARE_AWAKE) {
        return firmware->phase == FIRMWARE_HALTED ? PATTERN_FAULT : PATTERN_DARK;
    }
    if (firmware->service.auth.enrolling.armed) {
        return PATTERN_ENROLLING;
    }
    if (counted_presses(firmware) > 0) {
        return of_gestures[firmware_long_gesture(firmware)];
    }
    if (guard->state == GUARD_FAULT || (guard->active & FAULT_BIT(FAULT_CHIP_LOST)) ||
        (firmware->bms.pack.origin == BOOSTED_PACK_WAITING && !firmware->startup_timeout.armed)) {
        return PATTERN_FAULT;
    }
    if (guard->charger) {
        return guard->full ? PATTERN_FULL : PATTERN_CHARGING;
    }
    if (firmware->output_request != OUTPUT_REQUEST_ON) {
        return PATTERN_DARK;
    }
    return firmware->retained->limp ? PATTERN_LIMP : PATTERN_NORMAL;
}

void firmware_run_lights(struct firmware *firmware)
{
    const struct boosted_pack *pack = &firmware->bms.pack;
    const bool on_charger = pack->charger_connected && pack->origin != BOOSTED_PACK_WAITING;
    uint8_t brightness[LIGHT_COUNT];

    if (!boosted_timer_ticked(&firmware->light_frame, firmware->now_ms, LIGHT_FRAME_MS)) {
        return;
    }
    if (on_charger != firmware->shown_on_charger) {
        firmware->shown_on_charger = on_charger;
        firmware->animation_start_ms = firmware->now_ms;
    }
    const enum light_pattern pattern = pattern_of(firmware);
    const struct light_state state = {
        .pattern = pattern,
        .starting = pack->origin == BOOSTED_PACK_WAITING && pattern != PATTERN_FAULT,
        .on_charger = on_charger,
        .soc_percent = pack->soc_percent,
        .spread_mv = (uint16_t)(pack->highest_cell_mv - pack->lowest_cell_mv),
        .age_ms = firmware->now_ms - firmware->animation_start_ms,
        .presses = counted_presses(firmware),
        .draining = !inputs_output_is_drained(&firmware->inputs),
    };
    lights_draw(&state, brightness);
    lights_show(&firmware->light_driver, firmware->board, brightness);
}

/* The raw ADC counts let an owner check a real board against what was inferred about it. */
void firmware_report(struct firmware *firmware)
{
    static const char *const analogs[BOARD_ANALOG_COUNT] = {
        " charge_fet=", " discharge_fet=", " pack=", " charger=", " output="};
    const struct board *board = firmware->board;
    const struct boosted_sample *sample = &firmware->bms.monitor.sample;
    struct boosted_text line;

    boosted_text_start(&line, "cells_mv");
    for (uint8_t cell = 0; cell < sample->cell_count; cell++) {
        boosted_text_add_figure(&line, " ", sample->cell_mv[cell]);
    }
    firmware_log(firmware, line.chars);

    boosted_text_start(&line, "counts");
    for (unsigned analog = 0; analog < BOARD_ANALOG_COUNT; analog++) {
        boosted_text_add_figure(&line, analogs[analog], firmware->inputs.counts[analog]);
    }
    boosted_text_add_figure(&line, " esc=", board->read_input(board->context, BOARD_ESC_PLUGGED));
    firmware_log(firmware, line.chars);

    boosted_text_start(&line, "");
    boosted_text_add_figure(&line, "current_ma=", sample->current_ma);
    boosted_text_add_figure(&line, " lost_frames=", board->lost_frames(board->context));
    boosted_text_add_figure(&line,
                            " read_errors=", (int32_t)(firmware->bms.read_errors & INT32_MAX));
    boosted_text_add(&line, " centi_c");
    for (uint8_t sensor = 0; sensor < sample->sensor_count; sensor++) {
        boosted_text_add_figure(&line, " ", sample->sensor_centi_c[sensor]);
    }
    firmware_log(firmware, line.chars);
}
