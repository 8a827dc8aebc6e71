#include "portable/bms/derating.h"

#include "arithmetic.h"

#define FULL ((int32_t)BOOSTED_SOC_FULL)
#define MARGIN_MV 20  /* an ESC that obeys keeps the cells this far from a trip */
#define FALL_MS 2000  /* from everything to nothing; less than the default warning */
#define EASE_MS 20000 /* the same for the charge, when no cut is near */
#define RISE_MA_PER_MS 3
#define IDLE_MA 200

#define TAPER_PERCENT 10 /* of charge, over which the discharge limit falls to a crawl */
#define CRAWL_PERCENT 15
#define EXHAUSTED_BELOW_EMPTY_MV 330
#define NEAR_CUT_OFF_MV 150
#define NEARLY_EMPTY_PERCENT 30
#define LIMP_RESERVE_PERCENT 5

#define COLD_BRAKING_PERCENT 25
#define HOT_BRAKING_PERCENT 50
#define OVERFULL_BRAKING_PERCENT 25
#define OVERCHARGE_MS 2000
#define OVERFULL_FADE_MV 50
#define OVERFULL_END_MV 150 /* above cell_high_mv; from here the cells are the greater danger */

/* The extreme cell voltages, without the drop that the present current causes. */
struct margins {
    const struct boosted_limits *limits;
    const struct derating_inputs *inputs;
    int32_t lowest_mv;
    int32_t highest_mv;
    int32_t cut_off_mv;
};

static int32_t min_of(int32_t a, int32_t b)
{
    return a < b ? a : b;
}

/* 0 at no headroom, and 100 from @p span up. */
static int32_t percent_of(int32_t headroom, int32_t span)
{
    return clamp(headroom, 0, span) * 100 / span;
}

/* The current that would use up @p headroom_mv. */
static int32_t current_for(const struct derating_inputs *inputs, int32_t headroom_mv)
{
    return clamp(headroom_mv - MARGIN_MV, 0, 5000) * 100000 /
           (int32_t)(inputs->resistance_uohm / 10 + 1);
}

static int32_t percent_for_temperature(const struct margins *margins, int32_t headroom_centi_c)
{
    return margins->inputs->has_temperatures
               ? percent_of(headroom_centi_c, margins->limits->derate_c * 100)
               : 100;
}

static int32_t riding_percent_for_temperature(const struct margins *margins)
{
    const struct derating_inputs *inputs = margins->inputs;

    return percent_for_temperature(
        margins,
        min_of(inputs->coldest_centi_c - margins->limits->discharge_min_c * 100,
               margins->limits->discharge_max_c * 100 - inputs->hottest_for_discharge_centi_c));
}

/* Limp mode can also use the charge below the gauge's 0 %. */
static int32_t usable_percent(const struct margins *margins, const struct boosted_pack *pack)
{
    const int32_t reserve_mv = boosted_rest_mv(margins->inputs->chemistry, 0) - margins->cut_off_mv;

    if (!margins->inputs->limp || reserve_mv <= 0) {
        return pack->soc_percent;
    }
    const int32_t left = percent_of(margins->lowest_mv - margins->cut_off_mv, reserve_mv);
    return clamp(pack->soc_percent, LIMP_RESERVE_PERCENT * left / 100, 100);
}

/* The limit follows the charge down to 0 %. Below that it follows the voltage, which also sags.
 */
static int32_t riding_percent_for_charge(const struct margins *margins, int32_t charge_percent)
{
    const int32_t exhausted_mv =
        boosted_rest_mv(margins->inputs->chemistry, 0) - EXHAUSTED_BELOW_EMPTY_MV;

    if (charge_percent > 0) {
        return CRAWL_PERCENT +
               (100 - CRAWL_PERCENT) * percent_of(charge_percent, TAPER_PERCENT) / 100;
    }
    return CRAWL_PERCENT * percent_of(margins->lowest_mv - exhausted_mv, EXHAUSTED_BELOW_EMPTY_MV) /
           100;
}

static int32_t wanted_discharge_ma(const struct margins *margins, int32_t charge_percent)
{
    const struct derating_inputs *inputs = margins->inputs;
    const int32_t percent = min_of(riding_percent_for_temperature(margins),
                                   riding_percent_for_charge(margins, charge_percent));

    return inputs->discharge_ending
               ? 0
               : min_of(current_for(inputs, margins->lowest_mv - margins->cut_off_mv),
                        (int32_t)inputs->max_discharge_ma * percent / 100);
}

/* Unless a FET is about to stop it, some braking into cold, hot or full cells is safer than none.
 */
static int32_t wanted_braking_ma(const struct margins *margins, const struct boosted_pack *pack)
{
    const struct boosted_limits *limits = margins->limits;
    const struct derating_inputs *inputs = margins->inputs;
    const int32_t headroom_mv = limits->cell_high_mv - margins->highest_mv;
    const int32_t cold_percent = clamp(
        percent_for_temperature(margins, inputs->coldest_centi_c - limits->charge_min_c * 100),
        limits->shared_port ? 0 : COLD_BRAKING_PERCENT, 100);
    const int32_t hot_percent =
        clamp(percent_for_temperature(margins, limits->charge_max_c * 100 -
                                                   inputs->hottest_for_charge_centi_c),
              HOT_BRAKING_PERCENT, 100);
    /* A resistance that is guessed too high must not take the last of the brakes. */
    const int32_t surely_mv = min_of(margins->highest_mv, pack->highest_cell_mv);
    const int32_t kept_percent =
        OVERFULL_BRAKING_PERCENT *
        percent_of(limits->cell_high_mv + OVERFULL_END_MV - surely_mv, OVERFULL_FADE_MV) / 100;
    const int32_t kept_ma = limits->shared_port ? 0 : limits->braking_ma * kept_percent / 100;

    return inputs->braking_ending
               ? 0
               : min_of(clamp(current_for(inputs, headroom_mv), kept_ma, INT32_MAX),
                        limits->braking_ma * min_of(cold_percent, hot_percent) / 100);
}

static int32_t approach(int32_t from, int32_t to, int32_t max_fall, int32_t max_rise)
{
    return clamp(to, from - max_fall, from + max_rise);
}

/* Near full, report the highest cell's charge. Otherwise the ESC would brake into that cell. */
static int32_t percent_for_fullest(const struct margins *margins, const struct boosted_pack *pack)
{
    const enum boosted_chemistry chemistry = margins->inputs->chemistry;
    const int32_t fullest = boosted_rest_soc(chemistry, margins->highest_mv) / 100;

    if (pack->current_ma <= IDLE_MA && pack->mean_current_ma <= IDLE_MA &&
        pack->soc_percent < NEARLY_EMPTY_PERCENT) {
        return pack->soc_percent;
    }
    /* Braking raises every cell alike, so add only this cell's lead over the lowest one. */
    return clamp(pack->soc_percent + fullest -
                     (int32_t)boosted_rest_soc(chemistry, margins->lowest_mv) / 100,
                 0, 100);
}

/* It must last, since a moment of hard braking on cold cells also passes the limit. */
static bool watch_for_overcharge(struct derating *derating, const struct boosted_limits *limits,
                                 uint16_t elapsed_ms, const struct boosted_pack *pack)
{
    const bool over = pack->current_ma > IDLE_MA && pack->highest_cell_mv > limits->cell_high_mv;

    derating->overcharged_20_ms =
        (uint8_t)(over
                      ? min_of(derating->overcharged_20_ms + (int32_t)(elapsed_ms / 20U), UINT8_MAX)
                      : 0);
    return derating->overcharged_20_ms >= OVERCHARGE_MS / 20;
}

/* The ESC is known to heed the charge, so some is held back when the rider must slow down. */
static int32_t percent_to_report(struct derating *derating, const struct margins *margins,
                                 int32_t percent, uint16_t elapsed_ms,
                                 const struct boosted_pack *pack)
{
    const struct boosted_limits *limits = margins->limits;
    const bool cut = margins->inputs->cut_is_near;
    const bool overcharging = watch_for_overcharge(derating, limits, elapsed_ms, pack) && !cut;
    const int32_t ease = FULL * elapsed_ms / EASE_MS;
    int32_t max_percent =
        min_of(riding_percent_for_temperature(margins),
               percent_of(pack->lowest_cell_mv - margins->cut_off_mv, NEAR_CUT_OFF_MV));

    if (margins->highest_mv >= limits->charge_resume_mv || overcharging) {
        percent = overcharging ? 100 : percent_for_fullest(margins, pack);
        max_percent = 100;
    }
    const int32_t wanted = cut ? 0 : max_percent * 100;
    int32_t ceiling = FULL - derating->withheld_centi_percent;

    if (wanted < percent * 100) { /* so that it falls at once, and from where the report is */
        ceiling = min_of(ceiling, percent * 100);
    }
    ceiling = !derating->started || overcharging
                  ? wanted
                  : approach(ceiling, wanted, cut ? FULL * elapsed_ms / FALL_MS : ease, ease);
    derating->withheld_centi_percent = (uint16_t)(FULL - ceiling);
    return min_of(percent, (ceiling + 50) / 100);
}

static uint32_t move_limit(const struct derating *derating, uint32_t from_ma, int32_t to_ma,
                           int32_t max_ma, uint16_t elapsed_ms)
{
    return (uint32_t)(derating->started
                          ? approach((int32_t)from_ma, to_ma, max_ma * elapsed_ms / FALL_MS,
                                     (int32_t)elapsed_ms * RISE_MA_PER_MS)
                          : to_ma);
}

void derating_step(struct derating *derating, const struct boosted_limits *limits,
                   const struct derating_inputs *inputs, uint16_t elapsed_ms,
                   struct boosted_pack *pack)
{
    const int32_t load_mv = drop_mv(pack->current_ma, inputs->resistance_uohm);
    const struct margins margins = {limits, inputs, pack->lowest_cell_mv - load_mv,
                                    pack->highest_cell_mv - load_mv,
                                    inputs->limp ? limits->limp_cell_low_mv : limits->cell_low_mv};
    const int32_t usable = usable_percent(&margins, pack);
    const int32_t percent = percent_to_report(derating, &margins, usable, elapsed_ms, pack);

    pack->discharge_limit_ma = derating->discharge_ma =
        move_limit(derating, derating->discharge_ma, wanted_discharge_ma(&margins, usable),
                   (int32_t)inputs->max_discharge_ma, elapsed_ms);
    pack->braking_limit_ma = derating->braking_ma =
        move_limit(derating, derating->braking_ma, wanted_braking_ma(&margins, pack),
                   limits->braking_ma, elapsed_ms);
    derating->started = true;
    if (percent != pack->soc_percent) {
        pack->soc_percent = (uint8_t)percent;
        pack->remaining_mah = (uint16_t)(pack->full_mah * percent / 100);
    }
}
