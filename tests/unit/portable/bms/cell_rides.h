/* Rides a cell that is not the one the gauge believes in, and measures it badly. */
#ifndef TESTS_CELL_RIDES_H
#define TESTS_CELL_RIDES_H

#include "portable/bms/gauge/gauge.h"

struct ride_result {
    double worst_points;           /* of charge, from the end of the first minute */
    double capacity_error_percent; /* at the end */
};

/**
 * One cell, drawn from @p seed, is ridden to empty and charged @p cycles times. Its capacity is up
 * to @p capacity_doubt, a share, from the design's. The errors are added to @p result.
 */
void ride_a_cell(const struct boosted_pack_design *design, uint64_t seed, double capacity_doubt,
                 unsigned cycles, struct ride_result *result);

#endif
