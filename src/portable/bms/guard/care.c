/* Temperatures, the heater, and balancing. */
#include "internal.h"
#include "portable/bms/arithmetic.h"

#include <string.h>

#define CHARGE_FET_SENSOR 4U
#define DISCHARGE_FET_SENSOR 5U
#define BALANCING_TURN_MS 10000UL

#define FAULTS_OF_COLD (FAULT_BIT(FAULT_CHARGE_COLD) | FAULT_BIT(FAULT_DISCHARGE_COLD))

static void include(struct temperatures *temperatures, struct sensor sensor, struct sensor *coldest,
                    struct sensor *hottest)
{
    if (sensor.centi_c == BOOSTED_BROKEN_SENSOR) {
        temperatures->broken = sensor.number;
        return;
    }
    if (coldest->number == 0 || sensor.centi_c < coldest->centi_c) {
        *coldest = sensor;
    }
    if (hottest->number == 0 || sensor.centi_c > hottest->centi_c) {
        *hottest = sensor;
    }
}

void rank_temperatures(const struct boosted_sample *sample, const struct bms_inputs *inputs,
                       struct temperatures *temperatures)
{
    memset(temperatures, 0, sizeof *temperatures);
    for (uint8_t i = 0; i < sample->sensor_count; i++) {
        include(temperatures, (struct sensor){(uint8_t)(i + 1), sample->sensor_centi_c[i]},
                &temperatures->coldest_cell, &temperatures->hottest_cell);
    }
    temperatures->coldest_for_charge = temperatures->coldest_for_discharge =
        temperatures->coldest_cell;
    temperatures->hottest_for_charge = temperatures->hottest_for_discharge =
        temperatures->hottest_cell;
    if (inputs->has_fet_sensors) {
        include(temperatures, (struct sensor){CHARGE_FET_SENSOR, inputs->charge_fet_centi_c},
                &temperatures->coldest_for_charge, &temperatures->hottest_for_charge);
        include(temperatures, (struct sensor){DISCHARGE_FET_SENSOR, inputs->discharge_fet_centi_c},
                &temperatures->coldest_for_discharge, &temperatures->hottest_for_discharge);
    }
}

static bool is_tended(const struct guard *guard, const struct step *step)
{
    return step->sample->quality == BOOSTED_SAMPLE_GOOD && (guard->wanted || guard->charger);
}

void choose_heating(struct guard *guard, const struct step *step)
{
    const struct boosted_limits *limits = guard->limits;
    const struct temperatures *temperatures = &step->temperatures;
    const uint32_t harmless =
        FAULTS_OF_COLD | FAULT_BIT(FAULT_CHARGE_HOT) | FAULT_BIT(FAULT_DISCHARGE_HOT);

    if (!is_tended(guard, step) || (step->inputs->parked && !guard->charger) ||
        temperatures->coldest_cell.number == 0 || ((guard->active | guard->pending) & ~harmless) ||
        temperatures->hottest_cell.centi_c > limits->heater_off_c * 100 ||
        temperatures->hottest_for_charge.centi_c > limits->heater_max_c * 100 ||
        temperatures->hottest_for_discharge.centi_c > limits->heater_max_c * 100) {
        guard->heater_on = false;
    } else if (temperatures->coldest_cell.centi_c < limits->heater_on_c * 100) {
        guard->heater_on = true;
    }
}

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
    const struct boosted_sample *sample = step->sample;
    const int32_t lowest_mv = sample->cell_mv[sample->lowest];
    const uint32_t harmless = FAULTS_OF_COLD | FAULT_BIT(FAULT_CELL_HIGH);

    guard->rested_ms =
        magnitude(sample->current_ma) <= REST_MA ? count_up(guard->rested_ms, step->elapsed_ms) : 0;
    const bool calm = guard->rested_ms > (uint32_t)limits->balance_rest_s * 1000 ||
                      (guard->charger && sample->current_ma >= -REST_MA);
    if (!is_tended(guard, step) || !calm || ((guard->active | guard->pending) & ~harmless)) {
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
