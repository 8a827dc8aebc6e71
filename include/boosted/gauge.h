/*
 * State of charge: coulomb counting, corrected by voltage through a Kalman filter in integers.
 *
 * Deprecated: new programs should take a pack from their host, as profile.h describes. This header
 * keeps working, over the same code that boostedd runs, but it will gain nothing new.
 */
#ifndef BOOSTED_GAUGE_H
#define BOOSTED_GAUGE_H

#include "boosted/pack.h"

#define BOOSTED_MEAN_SECONDS 10U

/** The mean current of the last ten whole seconds. All zeros is a start. */
struct boosted_mean {
    int32_t mean_ma;
    int32_t seconds_ma[BOOSTED_MEAN_SECONDS];
    int32_t sum_ma_ms;
    uint16_t summed_ms;
    uint8_t next;
    uint8_t count;
};

void boosted_mean_add(struct boosted_mean *mean, int32_t current_ma, uint16_t elapsed_ms);

#define BOOSTED_GAUGE_STATES 4U

/** The first three members may be read. */
struct boosted_gauge {
    uint16_t soc_centi_percent;
    uint16_t capacity_mah;    /* learned */
    uint32_t resistance_uohm; /* of one series group, learned */

    /* Private. Their names are from the first release, and say nothing of what they hold. */
    const struct boosted_pack_design *design;
    int32_t state[BOOSTED_GAUGE_STATES];
    int64_t covariance[BOOSTED_GAUGE_STATES][BOOSTED_GAUGE_STATES];
    int32_t fast_lag_ua; /* the current, smoothed as the cell's chemistry smooths it */
    int32_t slow_lag_ua;
    int32_t counted_ma_ms; /* since the last prediction */
    uint16_t counted_ms;
    uint32_t usual_uohm; /* the resistance as it would be at 25 C */
    int32_t last_ma;
    uint16_t last_mv;
    uint8_t surprises;
    bool started;
};

/** The guess is trusted only where the voltage says little. @p design must outlive the gauge. */
void boosted_gauge_start(struct boosted_gauge *gauge, const struct boosted_pack_design *design,
                         uint16_t capacity_mah, uint16_t guess_centi_percent);

/** Before the first step: the guess is from moments ago, and better than a voltage under load. */
void boosted_gauge_trust_guess(struct boosted_gauge *gauge);

/** The cells' temperature, for the steps that follow. It is 25 C until this is called. */
void boosted_gauge_set_temperature(struct boosted_gauge *gauge, int16_t centi_c);

/** @p cell_mv is the lowest cell's, or 0 to count only. @p elapsed_ms is at most 2000. */
void boosted_gauge_step(struct boosted_gauge *gauge, uint16_t cell_mv, int32_t current_ma,
                        uint16_t elapsed_ms);

#endif
