/* What the driver offers the manager, beyond boosted/bq769x0.h. */
#ifndef PORTABLE_BMS_CHIP_BQ769X0_UNEXPORTED_H
#define PORTABLE_BMS_CHIP_BQ769X0_UNEXPORTED_H

#include "boosted/bq769x0.h"

/** boosted_bq_connect(). A chip that @p was_measuring has valid readings at once. */
enum boosted_bq_result bq_connect(struct boosted_bq *bq, const struct boosted_bq_trips *wanted,
                                  bool *was_measuring);

/**
 * Moves the overvoltage trip. With @p patient, the undervoltage trip takes its longest delay. It
 * writes only what has changed.
 */
enum boosted_bq_result bq_set_voltage_trips(struct boosted_bq *bq, uint16_t high_mv, bool patient);

#endif
