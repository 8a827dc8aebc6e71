/*
 * The true state of a pack's series groups. It shares no code and no table with the gauge.
 * Currents are positive into the pack.
 */
#ifndef SIMULATORS_PACK_CELLS_H
#define SIMULATORS_PACK_CELLS_H

#include "random.h"

#define MAX_CELLS 13
#define SECTIONS 3 /* each has a temperature and a thermistor of its own */

struct cells {
    bool lifepo4;
    unsigned count;

    double soc_percent[MAX_CELLS]; /* 0 to 100 is the range that the packs use */
    double capacity_ah[MAX_CELLS];
    double warm_ohm[MAX_CELLS];
    double leak_a[MAX_CELLS]; /* the balancing, or a fault inside the cell */
    double fast_a;            /* the current, smoothed as the chemistry smooths it */
    double slow_a;
    double section_c[SECTIONS];
    double cooling_s[SECTIONS]; /* time constants */
    double thermistor_c[SECTIONS];

    /* These follow from the above, at each cells_age(). */
    double source_v[MAX_CELLS];
    double ohm[MAX_CELLS];
    double pack_source_v;
    double pack_ohm;
    double coldest_c;
    double hottest_c;

    /* These follow from the present current. */
    double lowest_v;
    double highest_v;
    double moved_as;
    double moved_a2s;
};

/** Draws the wear and the differences between the cells. The lowest has @p soc_percent. */
void cells_make(struct cells *cells, struct random *random, bool lifepo4, double soc_percent,
                double celsius);

void cells_carry(struct cells *cells, double current_a, double elapsed_s);

/** Applies what they have carried to their charge, polarization and heat. */
void cells_age(struct cells *cells, double air_c, double elapsed_s);

static inline double cell_v(const struct cells *cells, unsigned cell, double current_a)
{
    const double volts = cells->source_v[cell] + cells->ohm[cell] * current_a;

    return volts > 0 ? volts : 0;
}

#endif
