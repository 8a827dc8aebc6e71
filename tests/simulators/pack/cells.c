#include "cells.h"

#include <math.h>

#define GROUP_J_PER_K 90.0 /* two 18650 cells, or one 26650 with its holder */
#define THERMISTOR_LAG_S 10.0
#define FAST_S 8.0
#define FAST_SHARE 0.3 /* of the ohmic resistance */
#define SLOW_S 70.0
#define SLOW_SHARE 0.6

struct point {
    double soc_percent;
    double volts;
};

/*
 * From 0 to 100 these are rounded from measured cells. The ends beyond are typical, not measured.
 */
static const struct point li_ion[] = {
    {-1000, 0},  {-17, 0.3},  {-14, 1.9},  {-12, 2.6},  {-9, 3.0},  {-4, 3.23},
    {0, 3.33},   {5, 3.42},   {10, 3.47},  {20, 3.55},  {30, 3.63}, {40, 3.69},
    {50, 3.76},  {60, 3.84},  {70, 3.92},  {80, 4.0},   {90, 4.07}, {100, 4.11},
    {105, 4.16}, {110, 4.23}, {115, 4.32}, {120, 4.43}, {130, 4.7}, {1000, 5.5}};
static const struct point lifepo4[] = {
    {-1000, 0}, {-7, 0.3},   {-4, 1.9},   {-2, 2.5},   {0, 2.85},  {2, 3.0},    {5, 3.12},
    {10, 3.19}, {20, 3.22},  {40, 3.275}, {60, 3.285}, {80, 3.32}, {95, 3.325}, {98, 3.335},
    {99, 3.36}, {100, 3.45}, {101, 3.6},  {102, 3.78}, {105, 4.3}, {1000, 5.5}};

static double rest_v(const struct cells *cells, double soc_percent)
{
    const struct point *low = cells->lifepo4 ? lifepo4 : li_ion;

    while (low[1].soc_percent < fmin(soc_percent, 999)) {
        low++;
    }
    return low->volts + (low[1].volts - low->volts) * (soc_percent - low->soc_percent) /
                            (low[1].soc_percent - low->soc_percent);
}

static unsigned section_of(const struct cells *cells, unsigned cell)
{
    return cell * SECTIONS / cells->count;
}

void cells_make(struct cells *cells, struct random *random, bool is_lifepo4, double soc_percent,
                double celsius)
{
    const double health = random_between(random, 0.75, 1);
    const double spread_percent = random_between(random, 0, random_chance(random, 0.3) ? 10 : 2);
    const unsigned weak = random_below(random, 3 * MAX_CELLS);

    *cells = (struct cells){is_lifepo4, is_lifepo4 ? 12 : 13};
    for (unsigned cell = 0; cell < cells->count; cell++) {
        const double own = health * (cell == weak ? random_between(random, 0.8, 0.95)
                                                  : random_between(random, 0.98, 1));

        cells->capacity_ah[cell] = (is_lifepo4 ? 2.5 : 4.6) * own;
        cells->warm_ohm[cell] = (is_lifepo4 ? 0.009 : 0.0085) / (own * own);
        cells->soc_percent[cell] =
            fmin(soc_percent + random_between(random, 0, spread_percent), is_lifepo4 ? 100.5 : 109);
    }
    for (unsigned section = 0; section < SECTIONS; section++) {
        cells->section_c[section] = cells->thermistor_c[section] = celsius;
        cells->cooling_s[section] = random_between(random, 1200, 1800);
    }
    cells_age(cells, celsius, 0.001);
    cells_carry(cells, 0, 0);
}

void cells_carry(struct cells *cells, double current_a, double elapsed_s)
{
    double lowest_v = 1e9;
    double highest_v = 0;

    for (unsigned cell = 0; cell < cells->count; cell++) {
        const double volts = cell_v(cells, cell, current_a);

        lowest_v = volts < lowest_v ? volts : lowest_v;
        highest_v = volts > highest_v ? volts : highest_v;
    }
    cells->lowest_v = lowest_v;
    cells->highest_v = highest_v;
    cells->moved_as += current_a * elapsed_s;
    cells->moved_a2s += current_a * current_a * elapsed_s;
}

void cells_age(struct cells *cells, double air_c, double elapsed_s)
{
    const double mean_a = cells->moved_as / elapsed_s;
    double cold_factor[SECTIONS];
    double heat_j[SECTIONS] = {0};
    double groups[SECTIONS] = {0};

    cells->fast_a += (mean_a - cells->fast_a) * elapsed_s / FAST_S;
    cells->slow_a += (mean_a - cells->slow_a) * elapsed_s / SLOW_S;
    for (unsigned section = 0; section < SECTIONS; section++) {
        cold_factor[section] = exp(0.03 * (25 - fmin(cells->section_c[section], 28)));
    }
    const double lagging_a = FAST_SHARE * cells->fast_a + SLOW_SHARE * cells->slow_a;

    cells->pack_source_v = cells->pack_ohm = 0;
    for (unsigned cell = 0; cell < cells->count; cell++) {
        const unsigned section = section_of(cells, cell);
        const double ohm = cells->warm_ohm[cell] * cold_factor[section];

        cells->soc_percent[cell] +=
            (cells->moved_as - cells->leak_a[cell] * elapsed_s) / 36 / cells->capacity_ah[cell];
        cells->ohm[cell] = ohm;
        cells->source_v[cell] = rest_v(cells, cells->soc_percent[cell]) + ohm * lagging_a;
        cells->pack_source_v += cells->source_v[cell];
        cells->pack_ohm += ohm;
        heat_j[section] += ohm * (cells->moved_a2s + lagging_a * cells->moved_as);
        groups[section]++;
    }
    cells->coldest_c = 1e9;
    cells->hottest_c = -1e9;
    for (unsigned section = 0; section < SECTIONS; section++) {
        double *celsius = &cells->section_c[section];

        *celsius += heat_j[section] / groups[section] / GROUP_J_PER_K +
                    (air_c - *celsius) * elapsed_s / cells->cooling_s[section];
        cells->thermistor_c[section] +=
            (*celsius - cells->thermistor_c[section]) * elapsed_s / THERMISTOR_LAG_S;
        cells->coldest_c = fmin(cells->coldest_c, *celsius);
        cells->hottest_c = fmax(cells->hottest_c, *celsius);
    }
    cells->moved_as = cells->moved_a2s = 0;
}
