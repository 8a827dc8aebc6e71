/*
 * Gathers the steps into seconds, learns the resistance and the current's zero from them, and hands
 * each second's count and reading to the filter.
 */
#include "portable/bms/gauge/gauge.h"

#include "filter.h"
#include "portable/bms/clamp.h"
#include "reading.h"

#include <string.h>

#define MAX_MA ((int32_t)500000)

#define ZERO_MA 13 /* a steady current within this is the amplifier's offset */
#define ZERO_SECONDS 8

/* Steps of load are in hundredths of the current that empties the pack in an hour. */
#define MIN_STEP 25
#define ENOUGH_EVIDENCE ((int32_t)300000) /* their squares, summed; older ones then fade */
#define DESIGN_EVIDENCE 1000
#define HALF_EVIDENCE ((int32_t)10000) /* halves the doubt of the design's resistance */

void gauge_start(struct gauge *gauge, const struct boosted_pack_design *design,
                 uint16_t capacity_mah, uint16_t guess_centi_percent)
{
    memset(gauge, 0, sizeof *gauge);
    gauge->design = design;
    gauge->resistance_uohm = gauge->usual_uohm =
        (uint32_t)clamp((int32_t)design->resistance_mohm * 1000, 0, MAX_UOHM);
    gauge->evidence = DESIGN_EVIDENCE;
    gauge->centi_c = CELL_ROOM_CENTI_C;
    boosted_filter_start(gauge, capacity_mah, guess_centi_percent);
}

void gauge_trust_guess(struct gauge *gauge)
{
    boosted_filter_trust(gauge);
}

void gauge_set_temperature(struct gauge *gauge, int16_t centi_c)
{
    gauge->centi_c = centi_c;
}

/* Least squares over the steps of load, so that a large step counts for more than a small one. */
static void learn_resistance(struct gauge *gauge, uint16_t cell_mv, int32_t current_ma)
{
    const int32_t design_uohm = clamp(gauge->design->resistance_mohm, 0, MAX_UOHM / 1000) * 1000;
    const int32_t percent = boosted_cell_resistance_percent(gauge->centi_c);
    const int32_t step_ma = current_ma - gauge->last_ma;
    const int32_t step = clamp(magnitude(step_ma) * 100 / gauge->capacity_mah, 0, 300);

    if (cell_mv != 0 && gauge->last_mv != 0 && step >= MIN_STEP) {
        const int32_t step_mv = clamp((int32_t)cell_mv - gauge->last_mv, -2000, 2000);
        const int32_t seen_uohm =
            clamp(step_mv * 1000000 / step_ma / percent, design_uohm / 500, design_uohm / 16) * 100;
        const int32_t known_uohm = (int32_t)gauge->usual_uohm;

        gauge->evidence = clamp(gauge->evidence + step * step, DESIGN_EVIDENCE, ENOUGH_EVIDENCE);
        gauge->usual_uohm = (uint32_t)(known_uohm + (int64_t)(seen_uohm - known_uohm) * step *
                                                        step / gauge->evidence);
    }
    gauge->resistance_uohm =
        (uint32_t)clamp((int32_t)gauge->usual_uohm / 10 * percent / 10, 0, MAX_UOHM);
    gauge->last_mv = cell_mv;
    gauge->last_ma = current_ma;
}

/* A true drain that is taken for the offset is made up by the voltage, so this needs one. */
static void learn_zero(struct gauge *gauge, uint16_t cell_mv, int32_t current_ma)
{
    if (cell_mv == 0 || magnitude(current_ma) > ZERO_MA) {
        gauge->quiet_seconds = 0;
    } else if (gauge->quiet_seconds < ZERO_SECONDS) {
        gauge->quiet_seconds++;
    } else {
        gauge->zero_ua += (current_ma * 1000 - gauge->zero_ua) / ZERO_SECONDS;
    }
}

static void carry(struct gauge *gauge, int32_t current_ma)
{
    struct cell_history *history = &gauge->history;

    if (!gauge->started && is_moving(gauge, current_ma)) {
        const int32_t usual_ma = (int32_t)gauge->capacity_mah * RIDING_PERCENT / 100;
        /* A small current is more likely a charger's or a light's than a ride's. */
        const bool riding = current_ma < -usual_ma / 10 || current_ma > usual_ma / 2;

        history->fast_ua = history->middle_ua = history->slow_ua =
            (riding ? -usual_ma : current_ma) * 1000;
    }
    boosted_cell_carry(history, current_ma, gauge->capacity_mah, gauge->counted_ms);
}

static void take_second(struct gauge *gauge, uint16_t cell_mv, int32_t current_ma)
{
    learn_resistance(gauge, cell_mv, current_ma);
    learn_zero(gauge, cell_mv, current_ma);
    carry(gauge, current_ma);

    const struct second second = {cell_mv, current_ma, gauge->centi_c,
                                  100 * HALF_EVIDENCE / (gauge->evidence + HALF_EVIDENCE),
                                  gauge->history};
    const struct rest_reading reading = gauge_read(gauge, &second);

    if (!gauge->started || boosted_filter_is_lost(gauge)) {
        boosted_filter_doubt_sag(gauge, reading.first_sag_doubt_mv);
    }
    boosted_filter_count(gauge, gauge->counted_ma_ms - gauge->zero_ua * gauge->counted_ms / 1000,
                         gauge->counted_ms, reading.sag_doubt_mv);
    if (cell_mv != 0) {
        boosted_filter_correct(gauge, &reading);
    }
}

void gauge_step(struct gauge *gauge, uint16_t cell_mv, int32_t current_ma, uint16_t elapsed_ms)
{
    current_ma = clamp(current_ma, -MAX_MA, MAX_MA);
    gauge->counted_ma_ms += current_ma * elapsed_ms;
    gauge->counted_ms = (uint16_t)(gauge->counted_ms + elapsed_ms);
    gauge->counted_mv_ms += (int32_t)cell_mv * elapsed_ms;
    gauge->blind = gauge->blind || cell_mv == 0;
    if (!gauge->started || gauge->counted_ms >= 1000) {
        if (gauge->started) {
            cell_mv = (uint16_t)(gauge->blind ? 0 : gauge->counted_mv_ms / gauge->counted_ms);
            current_ma = gauge->counted_ma_ms / gauge->counted_ms;
        }
        take_second(gauge, cell_mv, current_ma);
        gauge->started = true;
        gauge->counted_ma_ms = gauge->counted_mv_ms = 0;
        gauge->counted_ms = 0;
        gauge->blind = false;
    }
}
