/* The dividers' ratios and the thermistors' values are unknown, so this relies on them little. */
#include "senses.h"

#include "boosted/bq769x0.h"

#include <string.h>

#define BUTTON_SETTLE_MS 20U
#define MEASURE_MS 25U
#define CHARGER_COUNTS 300U
#define CHARGER_COMES_MS 1000U
#define CHARGER_GOES_MS 200U
#define DRAINED_COUNTS 20U
#define FULL_COUNTS 1023U
#define ROOM_COUNTS 574U /* taken as 25 C */
#define THERMISTOR_SUPPLY_COUNTS 8639U

static bool settle(struct debounced *input, bool raw, uint16_t delay_ms, uint32_t now_ms)
{
    if (raw != input->on && now_ms - input->agreed_ms < delay_ms) {
        return false;
    }
    const bool changed = raw != input->on;

    input->on = raw;
    input->agreed_ms = now_ms;
    return changed;
}

static void measure(struct senses *senses, const struct board *board, uint32_t now_ms)
{
    senses->measured_ms = now_ms;
    senses->earlier_output_counts = senses->counts[BOARD_OUTPUT_VOLTAGE];
    for (unsigned analog = 0; analog < BOARD_ANALOG_COUNT; analog++) {
        senses->counts[analog] = board->measure(board->context, (enum board_analog)analog);
    }
    const uint16_t jack = senses->counts[BOARD_CHARGER_VOLTAGE];
    settle(&senses->charger, jack > CHARGER_COUNTS && jack != BOARD_NO_READING,
           senses->charger.on ? CHARGER_GOES_MS : CHARGER_COMES_MS, now_ms);
}

void firmware_senses_start(struct senses *senses, const struct board *board, uint32_t now_ms)
{
    memset(senses, 0, sizeof *senses);
    senses->button.on = board->sense(board->context, BOARD_BUTTON_DOWN);
    senses->button.agreed_ms = senses->charger.agreed_ms = now_ms;
    measure(senses, board, now_ms);
}

bool firmware_senses_step(struct senses *senses, const struct board *board, uint32_t now_ms)
{
    if (now_ms - senses->measured_ms >= MEASURE_MS) {
        measure(senses, board, now_ms);
    }
    return settle(&senses->button, board->sense(board->context, BOARD_BUTTON_DOWN),
                  BUTTON_SETTLE_MS, now_ms);
}

/*
 * Charged means that it has all but stopped rising, and is roughly the pack's.
 * A short is neither.
 */
static enum boosted_output_level output_level(const struct senses *senses)
{
    const uint16_t output = senses->counts[BOARD_OUTPUT_VOLTAGE];

    if (output <= DRAINED_COUNTS) {
        return BOOSTED_OUTPUT_DRAINED;
    }
    return output != BOARD_NO_READING && output >= senses->counts[BOARD_PACK_VOLTAGE] / 2 &&
                   output - output / 50 <= senses->earlier_output_counts
               ? BOOSTED_OUTPUT_CHARGED
               : BOOSTED_OUTPUT_BETWEEN;
}

/* As if it were the cells' kind of thermistor, under whatever resistor gives the known reading. */
static int16_t fet_centi_c(uint16_t counts)
{
    if (counts > FULL_COUNTS) {
        return BOOSTED_BROKEN_SENSOR;
    }
    const uint32_t lower = (uint32_t)counts * (FULL_COUNTS - ROOM_COUNTS);
    const uint32_t upper = (uint32_t)(FULL_COUNTS - counts) * ROOM_COUNTS;

    return boosted_thermistor_centi_c(
        (uint16_t)(lower * THERMISTOR_SUPPLY_COUNTS / (lower + upper)));
}

void firmware_describe_senses(const struct senses *senses, struct boosted_surroundings *around)
{
    around->output_level = output_level(senses);
    around->charger = senses->charger.on ? BOOSTED_CHARGER_PRESENT : BOOSTED_CHARGER_ABSENT;
    around->charge_fet_centi_c = fet_centi_c(senses->counts[BOARD_CHARGE_FET_HEAT]);
    around->discharge_fet_centi_c = fet_centi_c(senses->counts[BOARD_DISCHARGE_FET_HEAT]);
}
