#include "limit_ordering.h"

#include <string.h>

#define AT(name) offsetof(struct boosted_limits, name)

const struct limit_order limit_orders[] = {
    {AT(dead_cell_mv), AT(limp_cell_low_mv), .default_moves = true},
    {AT(chip_cell_low_mv), AT(limp_cell_low_mv), true, true},
    {AT(limp_cell_low_mv), AT(cell_low_mv), true, true},
    {AT(cell_low_mv), AT(charge_resume_mv)},
    {AT(charge_resume_mv), AT(charge_end_mv)},
    {AT(charge_end_mv), AT(cell_high_mv)},
    {AT(over_current_ma), AT(short_circuit_ma), .default_moves = true},
    {AT(precharge_ms), AT(precharge_limit_ms), true},
    {AT(heater_on_c), AT(heater_off_c)},
    {AT(heater_off_c), AT(heater_max_c), true},
    {0},
};

int32_t limit_order_excess(const struct boosted_limits *limits, const struct limit_order *check)
{
    int32_t lower;
    int32_t upper;

    memcpy(&lower, (const char *)limits + check->lower, sizeof lower);
    memcpy(&upper, (const char *)limits + check->upper, sizeof upper);
    return lower - upper + !check->may_equal;
}
