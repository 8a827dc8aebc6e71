#include "bq769x0_conversions.h"

#include "portable/bms/arithmetic.h"

#define RSNS 0x80U
#define SHUNT_NV_PER_COUNT ((int32_t)8440)
#define CELL_HIGH_BASE 0x2008L
#define CELL_LOW_BASE 0x1000L
#define COUNTS_PER_CODE 16

#define STEPS(table) (table), (uint8_t)(sizeof(table) / sizeof((table)[0]))

uint16_t bq_cell_mv(const struct boosted_bq *bq, uint16_t counts)
{
    return (uint16_t)clamp(((int32_t)counts * bq->gain_uv + 500) / 1000 + bq->offset_mv, 0,
                           UINT16_MAX);
}

int32_t bq_current_ma(const struct boosted_bq *bq, int16_t counts)
{
    return counts * SHUNT_NV_PER_COUNT / (int32_t)bq->wiring.shunt_uohm;
}

/* The last of the rising @p steps that is not above @p wanted, or else the first. */
static uint8_t step_below(const uint16_t *steps, uint8_t count, uint32_t wanted)
{
    uint8_t code = 0;

    while (code + 1 < count && steps[code + 1] <= wanted) {
        code++;
    }
    return code;
}

static uint32_t shunt_mv(uint32_t current_ma, uint16_t shunt_uohm)
{
    return (uint32_t)((uint64_t)current_ma * shunt_uohm / 1000000UL);
}

void boosted_bq_round_currents(struct boosted_bq_trips *trips, uint16_t shunt_uohm,
                               uint8_t protect[2])
{
    static const uint16_t short_mv[2][8] = {{22, 33, 44, 56, 67, 78, 89, 100},
                                            {44, 67, 89, 111, 133, 155, 178, 200}};
    static const uint16_t over_mv[2][16] = {
        {8, 11, 14, 17, 19, 22, 25, 28, 31, 33, 36, 39, 42, 44, 47, 50},
        {17, 22, 28, 33, 39, 44, 50, 56, 61, 67, 72, 78, 83, 89, 94, 100}};
    static const uint16_t short_us[] = {70, 100, 200, 400};
    static const uint16_t over_ms[] = {8, 20, 40, 80, 160, 320, 640, 1280};
    const uint32_t wanted_short_mv = shunt_mv(trips->short_circuit_ma, shunt_uohm);
    const uint32_t wanted_over_mv = shunt_mv(trips->over_current_ma, shunt_uohm);

    /* One range serves both. The lower is finer; the upper must not make either too lax. */
    const bool upper = (wanted_short_mv >= short_mv[1][3] || wanted_over_mv >= over_mv[1][7]) &&
                       wanted_short_mv >= short_mv[1][0] && wanted_over_mv >= over_mv[1][0];
    const uint8_t short_level = step_below(STEPS(short_mv[upper]), wanted_short_mv);
    const uint8_t short_delay = step_below(STEPS(short_us), trips->short_circuit_us);
    const uint8_t over_level = step_below(STEPS(over_mv[upper]), wanted_over_mv);
    const uint8_t over_delay = step_below(STEPS(over_ms), trips->over_current_ms);

    trips->short_circuit_ma = (uint32_t)short_mv[upper][short_level] * 1000000 / shunt_uohm;
    trips->short_circuit_us = short_us[short_delay];
    trips->over_current_ma = (uint32_t)over_mv[upper][over_level] * 1000000 / shunt_uohm;
    trips->over_current_ms = over_ms[over_delay];
    protect[0] = (uint8_t)((upper ? RSNS : 0) | (unsigned)short_delay << 3 | short_level);
    protect[1] = (uint8_t)(over_delay << 4 | over_level);
}

/* Clamped, because a level outside the range would wrap to one that protects nothing. */
static uint8_t round_level(const struct boosted_bq *bq, uint16_t *level_mv, int32_t base,
                           int32_t round_up)
{
    const int32_t counts = ((int32_t)*level_mv - bq->offset_mv) * 1000 / (int32_t)bq->gain_uv;
    const int32_t code = clamp((counts - base + round_up) / COUNTS_PER_CODE, 0, UINT8_MAX);

    *level_mv = bq_cell_mv(bq, (uint16_t)(base + code * COUNTS_PER_CODE));
    return (uint8_t)code;
}

uint8_t bq_round_high_trip(struct boosted_bq *bq)
{
    return round_level(bq, &bq->trips.cell_high_mv, CELL_HIGH_BASE, 0);
}

uint8_t bq_round_low_trip(struct boosted_bq *bq)
{
    return round_level(bq, &bq->trips.cell_low_mv, CELL_LOW_BASE, COUNTS_PER_CODE);
}

int16_t boosted_thermistor_centi_c(uint16_t counts)
{
    /* Every 5 degrees from -40. Beyond either end, a broken wire is the likelier cause. */
    static const uint16_t curve[] = {8304, 8189, 8045, 7867, 7652, 7398, 7104, 6773, 6407,
                                     6013, 5598, 5172, 4742, 4319, 3910, 3521, 3157, 2820,
                                     2512, 2234, 1984, 1760, 1562, 1386, 1231, 1095, 975,
                                     869,  776,  694,  621,  557,  501};

    for (uint8_t i = 1; counts <= curve[0] && i < sizeof curve / sizeof curve[0]; i++) {
        if (counts >= curve[i]) {
            return (int16_t)(-4000 + (i - 1) * 500 +
                             (int32_t)(curve[i - 1] - counts) * 500 /
                                 (int32_t)(curve[i - 1] - curve[i]));
        }
    }
    return BOOSTED_BROKEN_SENSOR;
}
