/* The parts of the guard. guard.c runs them in turn. */
#ifndef PORTABLE_BMS_GUARD_INTERNAL_H
#define PORTABLE_BMS_GUARD_INTERNAL_H

#include "portable/bms/guard/guard.h"

#define REST_MA 200 /* above what a standing board draws */

/* While one of these is pending or active, the cell voltages are not to be believed. */
#define FAULTS_OF_MEASUREMENT                                                             \
    (FAULT_BIT(FAULT_DEAD_CELL) | FAULT_BIT(FAULT_BROKEN_TAP) | FAULT_BIT(FAULT_WIRING) | \
     FAULT_BIT(FAULT_CHIP) | FAULT_BIT(FAULT_CHIP_LOST) | FAULT_BIT(FAULT_DISAGREEMENT))

#define FAULTS_OF_COLD (FAULT_BIT(FAULT_CHARGE_COLD) | FAULT_BIT(FAULT_DISCHARGE_COLD))

struct sensor {
    uint8_t number; /* from 1; 0 if there is none */
    int16_t centi_c;
};

/** The extremes of the sensors that work. Each FET's counts only for its own direction. */
struct temperatures {
    struct sensor coldest_for_charge;
    struct sensor hottest_for_charge;
    struct sensor coldest_for_discharge;
    struct sensor hottest_for_discharge;
    struct sensor coldest_cell;
    struct sensor hottest_cell;
    uint8_t broken; /* a sensor's number, or 0 */
};

/** All the inputs of one step. */
struct step {
    const struct boosted_sample *sample;
    const struct boosted_sample *second;
    const struct bms_inputs *inputs;
    struct temperatures temperatures;
    uint16_t elapsed_ms;
};

/** Whether the pack is switched on or charging, and its sample is good. */
static inline bool is_in_use(const struct guard *guard, const struct step *step)
{
    return step->sample->quality == BOOSTED_SAMPLE_GOOD && (guard->wanted || guard->charger);
}

void rank_temperatures(const struct boosted_sample *sample, const struct bms_inputs *inputs,
                       struct temperatures *temperatures);

/** guard_step(), for a caller that needs the ranked temperatures too. */
void guard_decide(struct guard *guard, const struct step *step);

/** Updates pending, active, latched, the ring and alarms_to_clear. */
void update_faults(struct guard *guard, const struct step *step);

/** Those of @p faults that open their FET at present. */
uint32_t faults_in_force(const struct guard *guard, uint32_t faults);

/** Updates charger and full. True if the charger may charge, faults aside. */
bool detect_charger(struct guard *guard, const struct step *step);

void choose_balancing(struct guard *guard, const struct step *step);
void choose_heating(struct guard *guard, const struct step *step);

#endif
