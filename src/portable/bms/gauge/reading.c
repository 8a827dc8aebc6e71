/* The harder the cell's model had to work on a voltage, the less the result is trusted. */
#include "reading.h"

#define MAX_DROP_MV 2000

/* The model's errors change with the charge, so a gentle load brings news more slowly. */
#define ALIKE_SECONDS 300 /* at the current that empties the pack in an hour */
#define GENTLEST_PERCENT 20
#define IDLE_ALIKE_SECONDS 300

/* The model's errors: in mV, or in percent of the drop that it found. */
#define NOISE_MV 10
#define PROMPT_NOISE_PERCENT 5
#define LAG_NOISE_PERCENT 5
#define UNLEARNED_NOISE_PERCENT 60
#define SAG_DOUBT_MV 3
#define SAG_DOUBT_PERCENT 8
#define EMPTY_SAG_DOUBT_PERCENT 180 /* more at empty, growing from LOW_SOC */
#define LOW_SOC 2500
#define CHILL_DOUBT_PERCENT 20

/* The same, at their very worst. */
#define MARGIN_MV 15
#define PROMPT_MARGIN_PERCENT 50
#define LAG_MARGIN_PERCENT 100
/* For each time that the cold has added the warm resistance. */
#define RESTED_CHILL_MV 50
#define WORKED_CHILL_MV 150

/*
 * The model is an HG2's. A cell with more resistance for its size is of another make, or is worn,
 * and its voltage is trusted less. The figures are mOhm times Ah, at 25 C.
 */
#define HG2_MOHM_AH 45 /* it measures 39 */
#define OTHER_MOHM_AH 70
#define MIN_OTHERNESS_PERCENT 18
#define OTHER_NOISE_MV 45
#define OTHER_SAG_PERCENT 20 /* of the lag, more at empty, growing from OTHER_LOW_SOC */
#define OTHER_LOW_SOC 3000

#define RIDING_DOUBT_PERCENT 150 /* of the lag that a usual ride leaves */
#define NEARLY_FULL_SOC 9500

static int32_t share_mv(int32_t drop, int32_t percent)
{
    return clamp(magnitude(drop), 0, MAX_DROP_MV) * percent / 100;
}

static int32_t chill_mv(const struct gauge *gauge, int16_t centi_c)
{
    const int32_t cold_percent = clamp(boosted_cell_resistance_percent(centi_c) - 100, 0, 400);
    const bool worked = gauge->design->chemistry == BOOSTED_LIFEPO4 &&
                        is_moving(gauge, gauge->history.slow_ua / 1000 * 2);

    return (worked ? WORKED_CHILL_MV : RESTED_CHILL_MV) * cold_percent / 100;
}

static void allow_for_other_makes(const struct gauge *gauge, int32_t unlearned_percent, int32_t soc,
                                  int32_t lag_mv, struct rest_reading *reading)
{
    const int32_t mohm_ah =
        clamp((int32_t)gauge->usual_uohm, 0, MAX_UOHM) / 100 * gauge->capacity_mah / 10000;
    const int32_t percent = clamp((mohm_ah - HG2_MOHM_AH) * 100 / (OTHER_MOHM_AH - HG2_MOHM_AH),
                                  unlearned_percent, 100);
    const int32_t sag_percent =
        OTHER_SAG_PERCENT * clamp(OTHER_LOW_SOC - soc, 0, OTHER_LOW_SOC) / OTHER_LOW_SOC;
    const int32_t lower_mv =
        boosted_cell_other_make_mv(soc) + (lag_mv < 0 ? share_mv(lag_mv, sag_percent) : 0);

    reading->other_make_mv = lower_mv * clamp(percent, MIN_OTHERNESS_PERCENT, 100) / 100;
    reading->noise_mv += reading->idle ? 0 : OTHER_NOISE_MV * percent / 100;
}

/* Even with no current, a ride may have paused a moment ago. Only a full cell rules that out. */
static int32_t unknown_past_mv(const struct gauge *gauge, int16_t centi_c, int32_t soc, bool idle)
{
    const int32_t riding_ua = (int32_t)gauge->capacity_mah * RIDING_PERCENT * -10;
    const struct cell_history riding = {riding_ua, riding_ua, riding_ua, 0};

    return SAG_DOUBT_MV +
           (idle && soc >= NEARLY_FULL_SOC
                ? 0
                : share_mv(boosted_cell_lag_mv(&riding, gauge->resistance_uohm, soc, centi_c),
                           RIDING_DOUBT_PERCENT));
}

struct rest_reading gauge_read(const struct gauge *gauge, const struct second *second)
{
    const enum boosted_chemistry chemistry = gauge->design->chemistry;
    const uint16_t cell_mv = second->cell_mv;
    const int32_t current_ma = second->current_ma;
    const struct cell_history *history = &second->history;
    const int32_t prompt_mv = drop_mv(current_ma, gauge->resistance_uohm);
    const int32_t soc = boosted_filter_is_lost(gauge) && cell_mv != 0
                            ? boosted_rest_soc(chemistry, cell_mv - prompt_mv)
                            : gauge->soc_centi_percent;
    const int32_t lag_mv =
        boosted_cell_lag_mv(history, gauge->resistance_uohm, soc, second->centi_c);
    const int32_t hysteresis_mv = boosted_cell_hysteresis_mv(chemistry, soc);
    const int32_t raised_mv = hysteresis_mv * (history->charged_ppm / 1000) / 1000;
    const int32_t lowness = clamp(LOW_SOC - soc, 0, LOW_SOC);
    const int32_t sag_percent = SAG_DOUBT_PERCENT + EMPTY_SAG_DOUBT_PERCENT * lowness / LOW_SOC;
    const bool idle = !is_moving(gauge, current_ma) && !is_moving(gauge, history->middle_ua / 1000);
    const int32_t unlearned_mv =
        share_mv(magnitude(prompt_mv) + magnitude(lag_mv),
                 UNLEARNED_NOISE_PERCENT * second->unlearned_percent / 100);
    struct rest_reading reading = {
        .rest_mv = cell_mv - prompt_mv - lag_mv - raised_mv,
        .noise_mv = NOISE_MV + unlearned_mv + share_mv(prompt_mv, PROMPT_NOISE_PERCENT) +
                    share_mv(lag_mv, LAG_NOISE_PERCENT),
        .margin_mv = MARGIN_MV + hysteresis_mv / 2 + unlearned_mv +
                     share_mv(prompt_mv, PROMPT_MARGIN_PERCENT) +
                     share_mv(lag_mv, LAG_MARGIN_PERCENT),
        .chill_mv = chill_mv(gauge, second->centi_c),
        .alike_seconds = idle ? IDLE_ALIKE_SECONDS
                              : (int32_t)ALIKE_SECONDS * 100 /
                                    clamp(magnitude(history->slow_ua) / 10 / gauge->capacity_mah,
                                          GENTLEST_PERCENT, 100),
        .first_sag_doubt_mv = unknown_past_mv(gauge, second->centi_c, soc, idle),
        .idle = idle};

    reading.sag_doubt_mv = SAG_DOUBT_MV + raised_mv / 2 +
                           share_mv(reading.chill_mv, CHILL_DOUBT_PERCENT) +
                           share_mv(lag_mv, sag_percent);
    if (chemistry == BOOSTED_LI_ION) {
        allow_for_other_makes(gauge, second->unlearned_percent, soc, lag_mv, &reading);
    }
    return reading;
}
