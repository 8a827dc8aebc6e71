#ifndef PORTABLE_BMS_GAUGE_MEAN_CURRENT_H
#define PORTABLE_BMS_GAUGE_MEAN_CURRENT_H

#include <stdint.h>

#define MEAN_CURRENT_SECONDS 10U

/** The mean current of the last ten whole seconds. Zero it before use. */
struct mean_current {
    int32_t mean_ma;
    int32_t seconds_ma[MEAN_CURRENT_SECONDS];
    int32_t sum_ma_ms;
    uint16_t summed_ms;
    uint8_t next;
    uint8_t count;
};

void mean_current_add(struct mean_current *mean, int32_t current_ma, uint16_t elapsed_ms);

#endif
