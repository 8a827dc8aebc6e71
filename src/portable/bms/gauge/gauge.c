/*
 * Gathers the steps into seconds, learns the resistance and the current's zero from them, and hands
 * each second's count and reading to the filter.
 */
#include "boosted/gauge.h"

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

/* The size of struct boosted_gauge is fixed, so these live behind the filter's entries. */
struct workings {
    int32_t middle_lag_ua;
    int32_t charged_ppm;
    int32_t counted_mv_ms;
    int32_t evidence; /* for the resistance */
    int32_t zero_ua;
    int16_t centi_c;
    uint8_t quiet_seconds;
    bool blind; /* a voltage was missing in this second */
};

#define WORKINGS_AT (FILTER_ENTRIES * sizeof(int64_t))
typedef char workings_fit[WORKINGS_AT + sizeof(struct workings) <=
                                  sizeof(int64_t) * BOOSTED_GAUGE_STATES * BOOSTED_GAUGE_STATES
                              ? 1
                              : -1];

static struct workings load_workings(const struct boosted_gauge *gauge)
{
    struct workings workings;

    memcpy(&workings, (const char *)gauge->covariance + WORKINGS_AT, sizeof workings);
    return workings;
}

static void store_workings(struct boosted_gauge *gauge, const struct workings *workings)
{
    memcpy((char *)gauge->covariance + WORKINGS_AT, workings, sizeof *workings);
}

void boosted_gauge_start(struct boosted_gauge *gauge, const struct boosted_pack_design *design,
                         uint16_t capacity_mah, uint16_t guess_centi_percent)
{
    const struct workings workings = {.evidence = DESIGN_EVIDENCE, .centi_c = CELL_ROOM_CENTI_C};

    memset(gauge, 0, sizeof *gauge);
    gauge->design = design;
    gauge->resistance_uohm = gauge->usual_uohm =
        (uint32_t)clamp((int32_t)design->resistance_mohm * 1000, 0, MAX_UOHM);
    store_workings(gauge, &workings);
    boosted_filter_start(gauge, capacity_mah, guess_centi_percent);
}

void boosted_gauge_trust_guess(struct boosted_gauge *gauge)
{
    boosted_filter_trust(gauge);
}

void boosted_gauge_set_temperature(struct boosted_gauge *gauge, int16_t centi_c)
{
    struct workings workings = load_workings(gauge);

    workings.centi_c = centi_c;
    store_workings(gauge, &workings);
}

/* Least squares over the steps of load, so that a large step counts for more than a small one. */
static void learn_resistance(struct boosted_gauge *gauge, struct workings *workings,
                             uint16_t cell_mv, int32_t current_ma)
{
    const int32_t design_uohm = clamp(gauge->design->resistance_mohm, 0, MAX_UOHM / 1000) * 1000;
    const int32_t percent = boosted_cell_resistance_percent(workings->centi_c);
    const int32_t step_ma = current_ma - gauge->last_ma;
    const int32_t step = clamp(magnitude(step_ma) * 100 / gauge->capacity_mah, 0, 300);

    if (cell_mv != 0 && gauge->last_mv != 0 && step >= MIN_STEP) {
        const int32_t step_mv = clamp((int32_t)cell_mv - gauge->last_mv, -2000, 2000);
        const int32_t seen_uohm =
            clamp(step_mv * 1000000 / step_ma / percent, design_uohm / 500, design_uohm / 16) * 100;
        const int32_t known_uohm = (int32_t)gauge->usual_uohm;

        workings->evidence =
            clamp(workings->evidence + step * step, DESIGN_EVIDENCE, ENOUGH_EVIDENCE);
        gauge->usual_uohm = (uint32_t)(known_uohm + (int64_t)(seen_uohm - known_uohm) * step *
                                                        step / workings->evidence);
    }
    gauge->resistance_uohm =
        (uint32_t)clamp((int32_t)gauge->usual_uohm / 10 * percent / 10, 0, MAX_UOHM);
    gauge->last_mv = cell_mv;
    gauge->last_ma = current_ma;
}

/* A true drain that is taken for the offset is made up by the voltage, so this needs one. */
static void learn_zero(struct workings *workings, uint16_t cell_mv, int32_t current_ma)
{
    if (cell_mv == 0 || magnitude(current_ma) > ZERO_MA) {
        workings->quiet_seconds = 0;
    } else if (workings->quiet_seconds < ZERO_SECONDS) {
        workings->quiet_seconds++;
    } else {
        workings->zero_ua += (current_ma * 1000 - workings->zero_ua) / ZERO_SECONDS;
    }
}

static struct cell_history carry(struct boosted_gauge *gauge, struct workings *workings,
                                 int32_t current_ma)
{
    struct cell_history history = {gauge->fast_lag_ua, workings->middle_lag_ua, gauge->slow_lag_ua,
                                   workings->charged_ppm};

    if (!gauge->started && is_moving(gauge, current_ma)) {
        const int32_t usual_ma = (int32_t)gauge->capacity_mah * RIDING_PERCENT / 100;
        /* A small current is more likely a charger's or a light's than a ride's. */
        const bool riding = current_ma < -usual_ma / 10 || current_ma > usual_ma / 2;

        history.fast_ua = history.middle_ua = history.slow_ua =
            (riding ? -usual_ma : current_ma) * 1000;
    }
    boosted_cell_carry(&history, current_ma, gauge->capacity_mah, gauge->counted_ms);
    gauge->fast_lag_ua = history.fast_ua;
    workings->middle_lag_ua = history.middle_ua;
    gauge->slow_lag_ua = history.slow_ua;
    workings->charged_ppm = history.charged_ppm;
    return history;
}

static void take_second(struct boosted_gauge *gauge, struct workings *workings, uint16_t cell_mv,
                        int32_t current_ma)
{
    learn_resistance(gauge, workings, cell_mv, current_ma);
    learn_zero(workings, cell_mv, current_ma);

    const struct second second = {cell_mv, current_ma, workings->centi_c,
                                  100 * HALF_EVIDENCE / (workings->evidence + HALF_EVIDENCE),
                                  carry(gauge, workings, current_ma)};
    const struct rest_reading reading = boosted_gauge_read(gauge, &second);

    if (!gauge->started || boosted_filter_is_lost(gauge)) {
        boosted_filter_doubt_sag(gauge, reading.first_sag_doubt_mv);
    }
    boosted_filter_count(gauge, gauge->counted_ma_ms - workings->zero_ua * gauge->counted_ms / 1000,
                         gauge->counted_ms, reading.sag_doubt_mv);
    if (cell_mv != 0) {
        boosted_filter_correct(gauge, &reading);
    }
}

void boosted_gauge_step(struct boosted_gauge *gauge, uint16_t cell_mv, int32_t current_ma,
                        uint16_t elapsed_ms)
{
    struct workings workings = load_workings(gauge);

    current_ma = clamp(current_ma, -MAX_MA, MAX_MA);
    gauge->counted_ma_ms += current_ma * elapsed_ms;
    gauge->counted_ms = (uint16_t)(gauge->counted_ms + elapsed_ms);
    workings.counted_mv_ms += (int32_t)cell_mv * elapsed_ms;
    workings.blind = workings.blind || cell_mv == 0;
    if (!gauge->started || gauge->counted_ms >= 1000) {
        if (gauge->started) {
            cell_mv = (uint16_t)(workings.blind ? 0 : workings.counted_mv_ms / gauge->counted_ms);
            current_ma = gauge->counted_ma_ms / gauge->counted_ms;
        }
        take_second(gauge, &workings, cell_mv, current_ma);
        gauge->started = true;
        gauge->counted_ma_ms = workings.counted_mv_ms = 0;
        gauge->counted_ms = 0;
        workings.blind = false;
    }
    store_workings(gauge, &workings);
}
