/* The BQ769x0's arithmetic. */
#ifndef PORTABLE_BMS_CHIP_BQ769X0_CONVERSIONS_H
#define PORTABLE_BMS_CHIP_BQ769X0_CONVERSIONS_H

#include "boosted/bq769x0.h"

uint16_t bq_cell_mv(const struct boosted_bq *bq, uint16_t counts);
int32_t bq_current_ma(const struct boosted_bq *bq, int16_t counts);

/* These two round a voltage of bq->trips as the chip will, and return OV_TRIP and UV_TRIP. */
uint8_t bq_round_high_trip(struct boosted_bq *bq);
uint8_t bq_round_low_trip(struct boosted_bq *bq);

#endif
