/* The dividers' ratios and the thermistors' values are unknown, so the thresholds are loose. */
#include "inputs.h"

#include "boosted/bq769x0.h"
#include "portable/bms/arithmetic.h"

#include <string.h>

#define BUTTON_DEBOUNCE_MS 20U
#define MEASURE_MS 25U
#define CHARGER_COUNTS 300U
#define CHARGER_PLUG_DEBOUNCE_MS 1000U
#define CHARGER_UNPLUG_DEBOUNCE_MS 200U
#define DRAINED_COUNTS 20U
#define FULL_SCALE_COUNTS 1023U
#define COUNTS_AT_25_C 574U
#define THERMISTOR_SUPPLY_COUNTS 8639U

static bool debounce(struct debounced *input, bool raw, uint16_t delay_ms, uint32_t now_ms)
{
    if (raw != input->on && now_ms - input->last_equal_ms < delay_ms) {
        return false;
    }
    const bool changed = raw != input->on;

    input->on = raw;
    input->last_equal_ms = now_ms;
    return changed;
}

static void measure(struct inputs *inputs, const struct board *board, uint32_t now_ms)
{
    inputs->measured_ms = now_ms;
    inputs->previous_output_counts = inputs->counts[BOARD_OUTPUT_VOLTAGE];
    for (unsigned analog = 0; analog < BOARD_ANALOG_COUNT; analog++) {
        inputs->counts[analog] = board->measure(board->context, (enum board_analog)analog);
    }
    const uint16_t jack = inputs->counts[BOARD_CHARGER_VOLTAGE];
    debounce(&inputs->charger, jack > CHARGER_COUNTS && jack != BOARD_NO_READING,
             inputs->charger.on ? CHARGER_UNPLUG_DEBOUNCE_MS : CHARGER_PLUG_DEBOUNCE_MS, now_ms);
}

void inputs_start(struct inputs *inputs, const struct board *board, uint32_t now_ms)
{
    memset(inputs, 0, sizeof *inputs);
    inputs->button.on = board->read_input(board->context, BOARD_BUTTON_DOWN);
    inputs->button.last_equal_ms = inputs->charger.last_equal_ms = now_ms;
    measure(inputs, board, now_ms);
}

bool inputs_step(struct inputs *inputs, const struct board *board, uint32_t now_ms)
{
    if (now_ms - inputs->measured_ms >= MEASURE_MS) {
        measure(inputs, board, now_ms);
    }
    return debounce(&inputs->button, board->read_input(board->context, BOARD_BUTTON_DOWN),
                    BUTTON_DEBOUNCE_MS, now_ms);
}

bool inputs_output_is_drained(const struct inputs *inputs)
{
    return inputs->counts[BOARD_OUTPUT_VOLTAGE] <= DRAINED_COUNTS;
}

/*
 * The output counts as charged when it has almost stopped rising and is at least half the pack
 * voltage. A shorted output never gets that high.
 */
static enum output_level output_level(const struct inputs *inputs)
{
    const uint16_t output = inputs->counts[BOARD_OUTPUT_VOLTAGE];

    if (inputs_output_is_drained(inputs)) {
        return OUTPUT_DRAINED;
    }
    return output != BOARD_NO_READING && output >= inputs->counts[BOARD_PACK_VOLTAGE] / 2 &&
                   output - output / 50 <= inputs->previous_output_counts
               ? OUTPUT_CHARGED
               : OUTPUT_BETWEEN;
}

/* Assumes the cells' kind of thermistor, with a pull-up that gives COUNTS_AT_25_C at 25 C. */
static int16_t fet_centi_c(uint16_t counts)
{
    if (counts > FULL_SCALE_COUNTS) {
        return BOOSTED_BROKEN_SENSOR;
    }
    const uint32_t lower = (uint32_t)counts * (FULL_SCALE_COUNTS - COUNTS_AT_25_C);
    const uint32_t upper = (uint32_t)(FULL_SCALE_COUNTS - counts) * COUNTS_AT_25_C;

    return boosted_thermistor_centi_c(
        (uint16_t)(lower * THERMISTOR_SUPPLY_COUNTS / (lower + upper)));
}

/* The two dividers are unknown, so their ratio is learned while the FET is known to conduct. */
static bool output_follows_pack(struct inputs *inputs, bool output_rests)
{
    const uint16_t output = inputs->counts[BOARD_OUTPUT_VOLTAGE];
    const uint16_t pack = inputs->counts[BOARD_PACK_VOLTAGE];

    if (output <= DRAINED_COUNTS || output > FULL_SCALE_COUNTS || pack <= DRAINED_COUNTS ||
        pack > FULL_SCALE_COUNTS) {
        return false;
    }
    const uint16_t ratio = (uint16_t)((uint32_t)output * 1000 / pack);

    if (output_rests) { /* by single steps, since the chip may have opened the FET meanwhile */
        inputs->driven_ratio =
            inputs->driven_ratio == 0
                ? ratio
                : (uint16_t)clamp(ratio, inputs->driven_ratio - 1, inputs->driven_ratio + 1);
    }
    /* Capacitors that merely drain slowly still lose more than this before a weld is declared. */
    return inputs->driven_ratio != 0 &&
           magnitude((int32_t)ratio - inputs->driven_ratio) <= inputs->driven_ratio / 128;
}

void inputs_describe(struct inputs *inputs, bool output_rests, struct bms_inputs *around)
{
    around->output_follows_pack = output_follows_pack(inputs, output_rests);
    around->output_level = output_level(inputs);
    around->charger = inputs->charger.on ? CHARGER_PRESENT : CHARGER_ABSENT;
    around->charge_fet_centi_c = fet_centi_c(inputs->counts[BOARD_CHARGE_FET_THERMISTOR]);
    around->discharge_fet_centi_c = fet_centi_c(inputs->counts[BOARD_DISCHARGE_FET_THERMISTOR]);
}
