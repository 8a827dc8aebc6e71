#include "boosted/allowance.h"

#include "clamp.h"

#define MARGIN_MV 20  /* an ESC that obeys keeps the cells this far from a trip */
#define FALL_MS 2000L /* from everything to nothing; less than the default warning */
#define RISE_MA_PER_MS 3
#define LEAST_BRAKING_PERCENT 25
#define NEARLY_EMPTY_PERCENT 30
#define LIMP_RESERVE_PERCENT 5

/* The current that would use up @p headroom_mv. */
static int32_t current_for(const struct boosted_strain *strain, int32_t headroom_mv)
{
    return clamp(headroom_mv - MARGIN_MV, 0, 5000) * 100000 /
           (int32_t)(strain->resistance_uohm / 10 + 1);
}

static int32_t percent_for_temperature(const struct boosted_limits *limits,
                                       const struct boosted_strain *strain, int32_t hottest_centi_c,
                                       int32_t min_c, int32_t max_c)
{
    const int32_t headroom_centi_c =
        clamp(strain->coldest_centi_c - min_c * 100, INT32_MIN, max_c * 100 - hottest_centi_c);

    return strain->has_temperatures ? clamp(headroom_centi_c / limits->derate_c, 0, 100) : 100;
}

static uint32_t approach(uint32_t from_ma, int32_t to_ma, int32_t most_ma, uint16_t elapsed_ms)
{
    return (uint32_t)clamp(to_ma, (int32_t)from_ma - most_ma * elapsed_ms / FALL_MS,
                           (int32_t)from_ma + (int32_t)elapsed_ms * RISE_MA_PER_MS);
}

static void adjust_charge(const struct boosted_limits *limits, const struct boosted_strain *strain,
                          int32_t lowest_mv, int32_t highest_mv, struct boosted_pack *pack)
{
    const int32_t share_percent =
        (int32_t)(pack->discharge_limit_ma * 100 / strain->most_discharge_ma);
    int32_t percent = pack->soc_percent;

    if (strain->cut_is_near) {
        percent = percent * share_percent / 100;
    } else if (highest_mv >= limits->charge_resume_mv &&
               (percent >= NEARLY_EMPTY_PERCENT || pack->current_ma > 0)) {
        /* Told that there is room, the ESC would brake into a full cell. */
        percent =
            clamp(percent, (int32_t)boosted_rest_soc(strain->chemistry, highest_mv) / 100, 100);
    } else {
        const int32_t reserve_mv = boosted_rest_mv(strain->chemistry, 0) - limits->limp_cell_low_mv;

        if (strain->limp && reserve_mv > 0) { /* it reaches below the gauge's zero */
            const int32_t left_mv = clamp(lowest_mv - limits->limp_cell_low_mv, 0, reserve_mv);

            percent = clamp(percent, LIMP_RESERVE_PERCENT * left_mv / reserve_mv, 100);
        }
        percent = clamp(percent, 0, share_percent);
    }
    if (percent != pack->soc_percent) {
        pack->soc_percent = (uint8_t)percent;
        pack->remaining_mah = (uint16_t)(pack->full_mah * percent / 100);
    }
}

void boosted_allowance_step(struct boosted_allowance *allowance,
                            const struct boosted_limits *limits,
                            const struct boosted_strain *strain, uint16_t elapsed_ms,
                            struct boosted_pack *pack)
{
    const int32_t most_ma = (int32_t)strain->most_discharge_ma;
    const int32_t load_mv = drop_mv(pack->current_ma, strain->resistance_uohm);
    const int32_t lowest_mv = pack->lowest_cell_mv - load_mv;
    const int32_t highest_mv = pack->highest_cell_mv - load_mv;
    const int32_t cut_off_mv = strain->limp ? limits->limp_cell_low_mv : limits->cell_low_mv;
    const int32_t discharge_percent =
        percent_for_temperature(limits, strain, strain->hottest_for_discharge_centi_c,
                                limits->discharge_min_c, limits->discharge_max_c);
    /* Where no FET will end it, some braking into cold or hot cells is better than none. */
    const int32_t braking_percent =
        clamp(percent_for_temperature(limits, strain, strain->hottest_for_charge_centi_c,
                                      limits->charge_min_c, limits->charge_max_c),
              limits->shared_port ? 0 : LEAST_BRAKING_PERCENT, 100);
    const int32_t discharge_ma =
        clamp(current_for(strain, lowest_mv - cut_off_mv), 0,
              strain->discharge_ending ? 0 : most_ma * discharge_percent / 100);
    const int32_t braking_ma =
        clamp(current_for(strain, limits->cell_high_mv - highest_mv), 0,
              strain->braking_ending ? 0 : limits->braking_ma * braking_percent / 100);

    if (!allowance->started) {
        *allowance = (struct boosted_allowance){(uint32_t)discharge_ma, (uint32_t)braking_ma, true};
    }
    pack->discharge_limit_ma = allowance->discharge_ma =
        approach(allowance->discharge_ma, discharge_ma, most_ma, elapsed_ms);
    pack->braking_limit_ma = allowance->braking_ma =
        approach(allowance->braking_ma, braking_ma, limits->braking_ma, elapsed_ms);
    adjust_charge(limits, strain, lowest_mv, highest_mv, pack);
}
