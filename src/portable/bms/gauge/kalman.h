/* The gauge's Kalman filter: how far to believe the count, and how far the voltage. */
#ifndef PORTABLE_BMS_GAUGE_KALMAN_H
#define PORTABLE_BMS_GAUGE_KALMAN_H

#include "portable/bms/gauge/gauge.h"

/** A voltage, with all that the cell's model explains taken off. */
struct ocv_estimate {
    int32_t ocv_mv;
    int32_t other_make_mv;     /* how much lower another make of cell would read */
    int32_t noise_mv;          /* its error that passes with the load */
    int32_t margin_mv;         /* the most that it could be wrong by */
    int32_t cold_margin_mv;    /* and how much further the cold may have lowered it */
    int32_t correlated_s;      /* its errors persist, so this many readings count as one */
    int32_t sag_sd_mv;         /* the lasting error that this load builds up */
    int32_t initial_sag_sd_mv; /* and that of the time before, if this is the first reading */
    bool idle;
};

/** The guess is not trusted unless the next function says so. */
void kalman_start(struct gauge *gauge, uint16_t capacity_mah, int32_t soc);
void kalman_trust_soc(struct gauge *gauge);

/** Whether no reading has told it the charge yet. */
bool kalman_soc_is_unknown(const struct gauge *gauge);

void kalman_set_sag_sd(struct gauge *gauge, int32_t sag_sd_mv);

void kalman_predict(struct gauge *gauge, int32_t moved_ma_ms, uint16_t elapsed_ms,
                    int32_t sag_sd_mv);
void kalman_correct(struct gauge *gauge, const struct ocv_estimate *estimate);

#endif
