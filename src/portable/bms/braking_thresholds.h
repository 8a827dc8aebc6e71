/*
 * How far a rider's braking may take the cells. Beyond the limits of charging it only wears them,
 * which is better than no brakes. Each figure moves with the setting that it is derived from.
 */
#ifndef PORTABLE_BMS_BRAKING_THRESHOLDS_H
#define PORTABLE_BMS_BRAKING_THRESHOLDS_H

#include "boosted/limits.h"

#define READING_ERROR_MV 10 /* how far a cell's reading may be from the truth */

/** A braking rider is warned from here: 4150 mV by default. */
int32_t braking_warning_mv(const struct boosted_limits *limits);

/*
 * The brakes stay up to 4300 mV by default, or 3750 mV for LiFePO4. These two lie above that by
 * more than the chip's error: where we open the FET, and where the chip does.
 */
int32_t braking_cut_mv(const struct boosted_limits *limits);
int32_t braking_chip_trip_mv(const struct boosted_limits *limits);

/** The brakes stay up to here: 80 C by default. */
int32_t braking_max_c(const struct boosted_limits *limits);

#endif
