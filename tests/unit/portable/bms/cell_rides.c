#include "cell_rides.h"

#include "check.h"

#include <math.h>

#define STEP_S 0.25
#define TURN 6.283185307

struct cell {
    const struct boosted_pack_design *design;
    uint64_t random;
    /* How it differs from the gauge's idea of it. */
    double capacity_mah;
    double resistance_ohm;
    double curve_phase;
    double fast_share; /* two lags, each a share of the resistance */
    double fast_s;
    double slow_share;
    double slow_s;
    double offset_ma;
    double current_gain;
    /* Its state. */
    double soc; /* 0 to 1 */
    double fast_mv;
    double slow_mv;
    double hysteresis; /* -1 to 1 */
    double mv;

    struct gauge gauge;
    double watched_s;
    struct ride_result *result;
};

static double between(struct cell *cell, double least, double most)
{
    return least + (most - least) * random_next(&cell->random) / UINT32_MAX;
}

static double noise(struct cell *cell, double deviation)
{
    return deviation * (between(cell, -1, 1) + between(cell, -1, 1) + between(cell, -1, 1));
}

static void flow(struct cell *cell, double current_ma)
{
    const enum boosted_chemistry chemistry = cell->design->chemistry;
    const double moved = current_ma * STEP_S / 3600 / cell->capacity_mah;
    const double drop_mv = current_ma * cell->resistance_ohm * (1 + 0.5 * exp(-cell->soc / 0.1));

    cell->soc += moved;
    cell->fast_mv += (cell->fast_share * drop_mv - cell->fast_mv) * STEP_S / cell->fast_s;
    cell->slow_mv += (cell->slow_share * drop_mv - cell->slow_mv) * STEP_S / cell->slow_s;
    cell->hysteresis += (copysign(1, moved) - cell->hysteresis) * fabs(moved) * 20;
    cell->mv = boosted_rest_mv(chemistry, (uint16_t)(fmin(fmax(cell->soc, 0), 1) * 10000)) +
               8 * sin(cell->curve_phase + 1.5 * TURN * cell->soc) +
               (cell->hysteresis + 1) * (chemistry == BOOSTED_LIFEPO4 ? 17 : 12) + drop_mv +
               cell->fast_mv + cell->slow_mv;

    const uint16_t seen_mv = (uint16_t)lround(cell->mv + noise(cell, 3));
    const double seen_ma = current_ma * cell->current_gain + cell->offset_ma + noise(cell, 30);

    gauge_step(&cell->gauge, seen_mv, (int32_t)lround(seen_ma), 250);
    if ((cell->watched_s += STEP_S) > 60) {
        cell->result->worst_points =
            fmax(cell->result->worst_points,
                 fabs(cell->gauge.soc_centi_percent / 100.0 - cell->soc * 100));
    }
}

static void hold(struct cell *cell, double current_ma, double seconds)
{
    for (long steps = lround(seconds / STEP_S); steps > 0; steps--) {
        if ((current_ma < -500 && cell->soc < 0.02) || (current_ma > 0 && cell->soc > 0.999)) {
            return;
        }
        flow(cell, current_ma * between(cell, 0.95, 1.05));
    }
}

/* Pulls away, cruises, brakes, and sometimes waits. */
static void ride_a_stretch(struct cell *cell)
{
    hold(cell, -between(cell, 12000, 25000), between(cell, 2, 6));
    hold(cell, -between(cell, 3000, 12000), between(cell, 10, 90));
    hold(cell, between(cell, 2000, 12000), between(cell, 1, 4));
    hold(cell, -90, fmax(0, between(cell, -20, 30)));
}

void ride_a_cell(const struct boosted_pack_design *design, uint64_t seed, double capacity_doubt,
                 unsigned cycles, struct ride_result *result)
{
    struct cell cell = {design, seed * 0x9E3779B97F4A7C15U, .result = result};

    cell.capacity_mah =
        design->capacity_mah * (1 + between(&cell, -capacity_doubt, capacity_doubt));
    cell.resistance_ohm = design->resistance_mohm * between(&cell, 0.5, 1) / 1000;
    cell.curve_phase = between(&cell, 0, TURN);
    cell.fast_share = between(&cell, 0.2, 0.4);
    cell.fast_s = between(&cell, 6, 20);
    cell.slow_share = between(&cell, 0.7, 1.2);
    cell.slow_s = between(&cell, 50, 120);
    cell.offset_ma = between(&cell, -10, 10);
    cell.current_gain = between(&cell, 0.99, 1.01);
    cell.hysteresis = -1;
    cell.soc = between(&cell, 0.5, 0.99);
    const double guess = fmod(cell.soc + between(&cell, 0.25, 0.75), 1);
    gauge_start(&cell.gauge, design, design->capacity_mah, (uint16_t)(guess * 10000));

    hold(&cell, -90, 10);
    for (; cycles > 0; cycles--) {
        while (cell.soc >= 0.02) {
            ride_a_stretch(&cell);
        }
        hold(&cell, 0, 300);
        hold(&cell, 2000, 4 * 3600);
        hold(&cell, 0, 600);
    }
    result->capacity_error_percent =
        fmax(result->capacity_error_percent,
             fabs(cell.gauge.capacity_mah / cell.capacity_mah - 1) * 100);
}
