/* Limits that must lie below others. */
#ifndef PORTABLE_BMS_LIMIT_ORDERING_H
#define PORTABLE_BMS_LIMIT_ORDERING_H

#include "boosted/limits.h"

#include <stddef.h>

struct limit_order {
    size_t lower; /* these two are offsets in struct boosted_limits */
    size_t upper;
    bool may_equal;
    bool default_moves; /* if the user set only one of them, the other's default gives way */
};

/** Ends with a row of zeros. The rows whose default moves are in rising order. */
extern const struct limit_order limit_orders[];

/** By how much the lower is too high; 0 or less if it is not. */
int32_t limit_order_excess(const struct boosted_limits *limits, const struct limit_order *check);

#endif
