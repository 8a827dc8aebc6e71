/* State of charge: coulomb counting, corrected by voltage through a Kalman filter in integers. */
#ifndef PORTABLE_BMS_GAUGE_GAUGE_H
#define PORTABLE_BMS_GAUGE_GAUGE_H

#include "cell_model.h"

#define GAUGE_STATES 4U

struct gauge {
    /* The results. */
    uint16_t soc_centi_percent;
    uint16_t capacity_mah;    /* learned */
    uint32_t resistance_uohm; /* of one series group, learned */
    bool started;

    const struct boosted_pack_design *design;
    int16_t centi_c;
    struct cell_dynamics dynamics;

    /* The Kalman filter. Its covariance is symmetric, so only the lower triangle is kept. */
    int32_t state[GAUGE_STATES];
    int64_t covariance[GAUGE_STATES * (GAUGE_STATES + 1) / 2];
    uint8_t outliers;

    /* Sums over the present second. */
    int32_t counted_ma_ms;
    int32_t counted_mv_ms;
    uint16_t counted_ms;
    bool voltage_missing; /* a voltage was missing */

    /* For learning the resistance. */
    uint32_t resistance_25c_uohm; /* the resistance as it would be at 25 C */
    int32_t fit_weight;
    int32_t last_ma;
    uint16_t last_mv;

    /* For learning the current sensor's offset. */
    int32_t offset_ua;
    uint8_t quiet_s;
};

/** The guess is trusted only where the voltage says little. @p design must outlive the gauge. */
void gauge_start(struct gauge *gauge, const struct boosted_pack_design *design,
                 uint16_t capacity_mah, uint16_t guess_centi_percent);

/** Before the first step: the guess is from moments ago, and better than a voltage under load. */
void gauge_trust_guess(struct gauge *gauge);

/** The cells' temperature, for the steps that follow. It is 25 C until this is called. */
void gauge_set_temperature(struct gauge *gauge, int16_t centi_c);

/** @p cell_mv is the lowest cell's, or 0 to count only. @p elapsed_ms is at most 2000. */
void gauge_step(struct gauge *gauge, uint16_t cell_mv, int32_t current_ma, uint16_t elapsed_ms);

#endif
