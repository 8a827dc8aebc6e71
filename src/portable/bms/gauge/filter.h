/* The gauge's Kalman filter: how far to believe the count, and how far the voltage. */
#ifndef PORTABLE_BMS_GAUGE_FILTER_H
#define PORTABLE_BMS_GAUGE_FILTER_H

#include "portable/bms/gauge/gauge.h"

/** A voltage, with all that the cell's model explains taken off. */
struct rest_reading {
    int32_t rest_mv;
    int32_t other_make_mv;      /* how much lower another make of cell would read */
    int32_t noise_mv;           /* its error that passes with the load */
    int32_t margin_mv;          /* the most that it could be wrong by */
    int32_t chill_mv;           /* and how much further the cold may have lowered it */
    int32_t alike_seconds;      /* its errors persist, so this many readings count as one */
    int32_t sag_doubt_mv;       /* the lasting error that this load builds up */
    int32_t first_sag_doubt_mv; /* and that of the time before, if this is the first reading */
    bool idle;
};

/** The guess is not trusted unless the next function says so. */
void boosted_filter_start(struct gauge *gauge, uint16_t capacity_mah, int32_t soc);
void boosted_filter_trust(struct gauge *gauge);

/** Whether no reading has told it the charge yet. */
bool boosted_filter_is_lost(const struct gauge *gauge);

void boosted_filter_doubt_sag(struct gauge *gauge, int32_t sag_doubt_mv);

void boosted_filter_count(struct gauge *gauge, int32_t moved_ma_ms, uint16_t elapsed_ms,
                          int32_t sag_doubt_mv);
void boosted_filter_correct(struct gauge *gauge, const struct rest_reading *reading);

#endif
