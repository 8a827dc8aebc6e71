/*
 * Finds a sense wire that is open, and estimates the two cells that it belongs to. Such a wire
 * floats, which moves voltage from one cell's reading to its neighbour's.
 */
#include "internal.h"
#include "portable/bms/arithmetic.h"

#define MIN_CELLS 3U
#define STANDS_OUT_MV 100
/* A reading outside these has reached the end of the chip's range. */
#define MIN_READING_MV 150
#define MAX_READING_MV 5900
#define UNSEEN_LEAD_MV 60 /* how much fuller than the rest a cell that cannot be read may be */

/* The cells other than the pair. */
struct others {
    int32_t min_mv;
    int32_t max_mv;
    int32_t mean_mv;
};

static struct others others_of(const struct boosted_sample *sample, uint8_t first)
{
    struct others others = {UINT16_MAX, 0, 0};

    for (uint8_t cell = 0; cell < sample->cell_count; cell++) {
        if (cell != first && cell != first + 1) {
            others.min_mv = min_of(others.min_mv, sample->cell_mv[cell]);
            others.max_mv = max_of(others.max_mv, sample->cell_mv[cell]);
            others.mean_mv += sample->cell_mv[cell];
        }
    }
    others.mean_mv /= sample->cell_count - 2;
    return others;
}

/*
 * At first, one of the pair must stand out from all the others. A load that changes while the chip
 * reads its cells in turn also parts two neighbours, but it shifts further cells with them.
 */
static bool is_shifted(const struct guard *guard, const struct boosted_sample *sample,
                       uint8_t first)
{
    const bool is_new = first + 1 != guard->broken_wire;
    const bool has_tripped = !is_new && (guard->active & FAULT_BIT(FAULT_BROKEN_TAP));
    const int32_t by_mv = guard->limits->broken_tap_mv / (has_tripped ? 2 : 1);
    const int32_t low_mv = min_of(sample->cell_mv[first], sample->cell_mv[first + 1]);
    const int32_t high_mv = max_of(sample->cell_mv[first], sample->cell_mv[first + 1]);

    if (high_mv - low_mv <= 2 * by_mv) {
        return false;
    }
    const struct others others = others_of(sample, first);
    const int32_t gain_mv = high_mv - others.mean_mv;
    const int32_t loss_mv = others.mean_mv - low_mv;

    /* What one reading loses, the other gains. A sound cell beside a weak one gains far less. */
    return gain_mv > by_mv / 2 && loss_mv > by_mv / 2 &&
           (gain_mv > loss_mv / (is_new ? 2 : 6) || high_mv > MAX_READING_MV) &&
           (!is_new || high_mv - others.max_mv > STANDS_OUT_MV);
}

static uint8_t find_broken_wire(const struct guard *guard, const struct boosted_sample *sample)
{
    const uint8_t known = guard->broken_wire;

    if (known != 0 && known < sample->cell_count &&
        is_shifted(guard, sample, (uint8_t)(known - 1))) {
        return known;
    }
    for (uint8_t first = 0; first + 1 < sample->cell_count; first++) {
        if (is_shifted(guard, sample, first)) {
            return (uint8_t)(first + 1);
        }
    }
    return 0;
}

/*
 * The pair's sum is still right, so each is taken to be what is left of it if the other is like the
 * rest. Without the sum, only the gauge's count can tell when the pair is empty.
 */
static void estimate_pair(const struct guard *guard, struct step *step, uint8_t first)
{
    uint16_t *pair_mv = &step->sample.cell_mv[first];
    const struct others others = others_of(step->raw, first);
    const int32_t sum_mv = (int32_t)pair_mv[0] + pair_mv[1];
    int32_t low_mv = min_of(sum_mv - others.max_mv, sum_mv / 2);
    int32_t high_mv = max_of(sum_mv - others.mean_mv, sum_mv / 2);

    if (min_of(pair_mv[0], pair_mv[1]) < MIN_READING_MV ||
        max_of(pair_mv[0], pair_mv[1]) > MAX_READING_MV) {
        low_mv = others.min_mv < step->hidden_cells_empty_mv
                     ? min_of(others.min_mv, guard->limits->limp_cell_low_mv - 1)
                     : others.min_mv;
        high_mv = others.max_mv + UNSEEN_LEAD_MV;
    }
    /* An estimate may end the ride, but it is no proof of a dead cell. */
    pair_mv[0] = (uint16_t)clamp(low_mv, guard->limits->dead_cell_mv, UINT16_MAX);
    pair_mv[1] = (uint16_t)clamp(high_mv, 0, UINT16_MAX);
    boosted_sample_rank(&step->sample);
}

void check_sense_wires(struct guard *guard, struct step *step)
{
    step->sample = *step->raw;
    guard->broken_wire =
        step->raw->cell_count >= MIN_CELLS ? find_broken_wire(guard, step->raw) : 0;
    if (guard->broken_wire != 0) {
        estimate_pair(guard, step, (uint8_t)(guard->broken_wire - 1));
    }
}
