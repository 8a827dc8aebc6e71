#include "mean_current.h"

#include "portable/bms/arithmetic.h"

#define MAX_MA 1000000L /* so that a second's sum fits */

void mean_current_add(struct mean_current *mean, int32_t current_ma, uint16_t elapsed_ms)
{
    while (elapsed_ms > 0) {
        const uint16_t part_ms = (uint16_t)clamp(elapsed_ms, 0, 1000 - (int32_t)mean->summed_ms);
        int32_t sum_ma = 0;

        mean->sum_ma_ms += clamp(current_ma, -MAX_MA, MAX_MA) * part_ms;
        mean->summed_ms = (uint16_t)(mean->summed_ms + part_ms);
        elapsed_ms = (uint16_t)(elapsed_ms - part_ms);
        if (mean->summed_ms < 1000) {
            return;
        }
        mean->seconds_ma[mean->next] = mean->sum_ma_ms / 1000;
        mean->next = (uint8_t)((mean->next + 1U) % MEAN_CURRENT_SECONDS);
        if (mean->count < MEAN_CURRENT_SECONDS) {
            mean->count++;
        }
        mean->sum_ma_ms = 0;
        mean->summed_ms = 0;
        for (uint8_t i = 0; i < mean->count; i++) {
            sum_ma += mean->seconds_ma[i];
        }
        mean->mean_ma = sum_ma / mean->count;
    }
}
