/* Decides which cells are bled. */
#include "internal.h"
#include "portable/bms/arithmetic.h"

#define BALANCING_TURN_MS 10000UL

/* The highest cells first, passing over the neighbours of those already taken. */
static uint16_t pick_cells(const struct boosted_sample *sample, int32_t min_mv)
{
    uint16_t picked = 0;

    for (;;) {
        const unsigned barred = picked | (unsigned)picked << 1 | picked >> 1;
        int32_t best_mv = min_mv - 1;
        uint16_t best = 0;

        for (uint8_t cell = 0; cell < sample->cell_count; cell++) {
            if (!(barred >> cell & 1) && sample->cell_mv[cell] > best_mv) {
                best_mv = sample->cell_mv[cell];
                best = (uint16_t)(1U << cell);
            }
        }
        if (best == 0) {
            return picked;
        }
        picked |= best;
    }
}

void choose_balancing(struct guard *guard, const struct step *step)
{
    const struct boosted_limits *limits = guard->limits;
    const struct boosted_sample *sample = &step->sample;
    const int32_t lowest_mv = sample->cell_mv[sample->lowest];
    const uint32_t harmless =
        FAULTS_OF_COLD | FAULT_BIT(FAULT_CELL_HIGH) | FAULT_BIT(FAULT_OVERCHARGE);

    guard->rested_ms =
        magnitude(sample->current_ma) <= REST_MA ? count_up(guard->rested_ms, step->elapsed_ms) : 0;
    const bool calm = guard->rested_ms > (uint32_t)limits->balance_rest_s * 1000 ||
                      (guard->charger && sample->current_ma >= -REST_MA);
    if (!is_in_use(guard, step) || !calm || ((guard->active | guard->pending) & ~harmless)) {
        guard->balancing = 0;
        return;
    }
    guard->balancing_ms = count_up(guard->balancing_ms, step->elapsed_ms);
    if (guard->balancing != 0
            ? guard->balancing_ms >= BALANCING_TURN_MS
            : sample->cell_mv[sample->highest] - lowest_mv >= limits->balance_spread_mv) {
        /* Once begun, it goes on to half the spread that starts it. */
        const int32_t level_mv = lowest_mv + limits->balance_spread_mv / 2 + 1;

        guard->balancing = pick_cells(sample, clamp(level_mv, limits->balance_min_mv, INT32_MAX));
        guard->balancing_ms = 0;
    }
}
