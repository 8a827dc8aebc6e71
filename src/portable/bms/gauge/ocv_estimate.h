/* Turns a voltage under load into one at rest, and says how far it may be wrong. */
#ifndef PORTABLE_BMS_GAUGE_OCV_ESTIMATE_H
#define PORTABLE_BMS_GAUGE_OCV_ESTIMATE_H

#include "cell_model.h"
#include "kalman.h"
#include "portable/bms/arithmetic.h"

#define MAX_UOHM ((int32_t)900000)

/* A start under load is in mid-ride. The minutes before it are assumed to have had this load. */
#define RIDING_PERCENT 150 /* of 1 C */

/** The means of one second, and what was known at its end. */
struct one_second {
    uint16_t cell_mv;
    int32_t current_ma;
    int16_t centi_c;
    int32_t unlearned_percent; /* of the resistance: 100 while it is only the design's */
    struct cell_dynamics dynamics;
};

/** A standing board draws less than this. */
static inline bool is_moving(const struct gauge *gauge, int32_t current_ma)
{
    return magnitude(current_ma) > (int32_t)gauge->capacity_mah / 25;
}

struct ocv_estimate estimate_ocv(const struct gauge *gauge, const struct one_second *second);

#endif
