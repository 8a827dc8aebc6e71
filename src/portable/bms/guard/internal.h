/* The parts of the guard. guard.c runs them in turn. */
#ifndef PORTABLE_BMS_GUARD_INTERNAL_H
#define PORTABLE_BMS_GUARD_INTERNAL_H

#include "portable/bms/guard/guard.h"

#define MIN_FLOW_MA 50       /* above the noise of a reading */
#define REST_MA 200          /* above what a standing board draws */
#define DIODE_MA 500         /* below this, a body diode stays cool */
#define FET_SETTLED_MS 1000U /* after a FET has opened, until no reading is from before that */

/* A current that has been smooth for this long is surely a charger's. */
#define CHARGER_CERTAIN_MS 210000UL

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
    const struct boosted_sample *raw;
    const struct boosted_sample *second;
    const struct bms_inputs *inputs;
    uint16_t elapsed_ms;
    int32_t hidden_cells_empty_mv; /* cells that cannot be read are empty if another is below it */

    /* guard_decide() fills these in. */
    struct boosted_sample sample; /* with estimates for the cells at a broken wire */
    struct temperatures temperatures;
    bool current_known;  /* nothing contradicts the reading */
    bool current_proven; /* it is new, or the voltages bear it out; only then may it override */
    int32_t current_ma;  /* 0 unless it is known */
};

/** The evidence for one fault at one step. */
struct cause {
    bool present;
    bool gone;    /* by a margin */
    bool sudden;  /* it has happened, and there is nothing left to warn of */
    bool harmful; /* it is damaging a cell */
    bool ruinous; /* it has done so beyond doubt */
    uint8_t where;
    int32_t value;
};

static inline int32_t highest_mv(const struct step *step)
{
    return step->sample.cell_mv[step->sample.highest];
}

static inline bool is_read(const struct step *step)
{
    return step->sample.quality == BOOSTED_SAMPLE_GOOD;
}

/** Whether the pack is switched on or charging, and its sample is good. */
static inline bool is_in_use(const struct guard *guard, const struct step *step)
{
    return is_read(step) && (guard->wanted || guard->charger);
}

void rank_temperatures(const struct boosted_sample *sample, const struct bms_inputs *inputs,
                       struct temperatures *temperatures);

/** guard_step(), for a caller that needs the rest of the step too. */
void guard_decide(struct guard *guard, struct step *step);

/** Updates broken_wire, and sets step->sample. */
void check_sense_wires(struct guard *guard, struct step *step);

/** Follows current that passes a FET which is off. */
void watch_for_leaks(struct guard *guard, const struct step *step);

/** 1 for the charge FET, 2 for the discharge FET, or 0. */
uint8_t welded_fet(const struct guard *guard);

/** A current is read that cannot flow, and the voltages have never borne it out. */
bool leak_is_false(const struct guard *guard);

struct cause find_cause(const struct guard *guard, const struct step *step, enum fault fault);

/** Updates pending, active, latched, the ring and alarms_to_clear. */
void update_faults(struct guard *guard, const struct step *step);

/** The faults that are active, or are about to be. */
uint32_t imminent_faults(const struct guard *guard);

/** Updates charger_detector, charger and charger_certain. */
void detect_charger(struct guard *guard, const struct step *step);

/** Updates full and charge_control. True if a charger may charge. */
bool control_charging(struct guard *guard, const struct step *step);

void choose_fets(struct guard *guard, const struct step *step, bool may_charge);
void choose_balancing(struct guard *guard, const struct step *step);
void choose_heating(struct guard *guard, const struct step *step);

#endif
