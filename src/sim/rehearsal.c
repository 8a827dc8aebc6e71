#include "rehearsal.h"

#define WARM_UP_STEPS 8U /* with the first reading's own, enough for the first temperatures */
#define MAX_SHUNT_UV 1000000L

static void show(struct sim_rehearsal *rehearsal, const struct sim_reading *reading)
{
    const struct boosted_bq_wiring *wiring = &rehearsal->config.wiring;
    const int64_t shunt_uv = (int64_t)reading->current_ma * wiring->shunt_uohm / 1000;
    struct sim_chip *chip = &rehearsal->chip;

    for (uint8_t channel = 0; channel < SIM_CHIP_CHANNELS; channel++) {
        chip->channel_mv[channel] =
            (unsigned)wiring->channels >> channel & 1U ? reading->cell_mv : 0;
    }
    for (uint8_t sensor = 0; sensor < BOOSTED_MAX_THERMISTORS; sensor++) {
        chip->sensor_centi_c[sensor] = reading->centi_c;
    }
    chip->shunt_uv = (int32_t)(shunt_uv < -MAX_SHUNT_UV  ? -MAX_SHUNT_UV
                               : shunt_uv > MAX_SHUNT_UV ? MAX_SHUNT_UV
                                                         : shunt_uv);
}

/* Leaves the chip as an earlier manager would have, with no time on any of its trips. */
static void warm_up(struct sim_rehearsal *rehearsal, int16_t centi_c)
{
    static const struct boosted_bq_trips laxest = {UINT32_MAX / 2, UINT16_MAX, UINT32_MAX / 2,
                                                   UINT16_MAX,     UINT16_MAX, 0};
    const struct sim_reading idle = {0, boosted_rest_mv(rehearsal->config.design.chemistry, 0),
                                     centi_c};
    struct boosted_bq bq = {&rehearsal->chip.i2c, rehearsal->config.wiring};

    sim_chip_boot(&rehearsal->chip);
    show(rehearsal, &idle);
    boosted_bq_connect(&bq, &laxest);
    for (uint8_t step = 0; step < WARM_UP_STEPS; step++) {
        sim_chip_run(&rehearsal->chip, BMS_STEP_MS);
    }
    boosted_bq_set_fets(&bq, false, rehearsal->inputs.output_request == OUTPUT_REQUEST_ON);
}

void sim_rehearsal_start(struct sim_rehearsal *rehearsal, const struct bms_saved_state *memory,
                         const struct sim_reading *first)
{
    struct bms_config *config = &rehearsal->config;

    sim_chip_make(&rehearsal->chip, 0x08, true, 377, 48);
    config->wiring.channels = BOOSTED_BQ_13_CELLS;
    config->wiring.thermistors = 7;
    config->i2c = &rehearsal->chip.i2c;
    rehearsal->inputs.open_loop = true;
    warm_up(rehearsal, first->centi_c);
    show(rehearsal, first);
    sim_chip_run(&rehearsal->chip, BMS_STEP_MS);
    bms_start(&rehearsal->bms, config, memory, rehearsal->now_ms);
    bms_step(&rehearsal->bms, &rehearsal->inputs, rehearsal->now_ms);
}

uint16_t sim_rehearsal_play(struct sim_rehearsal *rehearsal, const struct sim_reading *reading,
                            uint32_t max_ms)
{
    const uint16_t left_ms = (uint16_t)(BMS_STEP_MS - rehearsal->unstepped_ms);
    const uint16_t played_ms = max_ms < left_ms ? (uint16_t)max_ms : left_ms;

    show(rehearsal, reading);
    sim_chip_run(&rehearsal->chip, played_ms);
    rehearsal->now_ms += played_ms;
    rehearsal->unstepped_ms = (uint16_t)((rehearsal->unstepped_ms + played_ms) % BMS_STEP_MS);
    if (played_ms == left_ms) {
        bms_step(&rehearsal->bms, &rehearsal->inputs, rehearsal->now_ms);
    }
    return played_ms;
}
