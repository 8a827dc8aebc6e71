/* Finds out, for each fault, whether its cause is there and whether it has gone. */
#include "internal.h"
#include "portable/bms/arithmetic.h"
#include "portable/bms/braking_thresholds.h"

#define SKEW_MV_PER_A 40 /* a cold series group */
/* The brakes come back while the cells are still beyond what only wears them. */
#define BRAKING_HYSTERESIS_MV 30
#define BRAKING_HYSTERESIS_C 3
#define RIDERS_HYSTERESIS_C 2

enum bound {
    LOWER = -1,
    UPPER = 1
};

static struct cause exceeding(int32_t excess, int32_t hysteresis, uint8_t where, int32_t value)
{
    return (struct cause){
        .present = excess > 0, .gone = excess <= -hysteresis, .where = where, .value = value};
}

static struct cause showing(bool present, uint8_t where)
{
    return (struct cause){.present = present, .gone = !present, .where = where};
}

static struct cause cell_beyond(const struct step *step, enum bound bound, int32_t limit_mv,
                                int32_t hysteresis_mv)
{
    const uint8_t cell = bound == UPPER ? step->sample.highest : step->sample.lowest;
    const int32_t cell_mv = step->sample.cell_mv[cell];

    return exceeding(bound * (cell_mv - limit_mv), hysteresis_mv, (uint8_t)(cell + 1), cell_mv);
}

static struct cause sensor_beyond(struct sensor sensor, enum bound bound, int32_t limit_c,
                                  int32_t hysteresis_c)
{
    if (sensor.number == 0) { /* heat beyond a thermistor's range looks like a broken one */
        return (struct cause){.present = false, .gone = bound == LOWER};
    }
    return exceeding(bound * (sensor.centi_c - limit_c * 100), hysteresis_c * 100, sensor.number,
                     (sensor.centi_c + (sensor.centi_c < 0 ? -50 : 50)) / 100);
}

static struct cause cell_high(const struct guard *guard, const struct step *step)
{
    const struct boosted_limits *limits = guard->limits;
    struct cause cause = cell_beyond(step, UPPER, limits->cell_high_mv, limits->cell_hysteresis_mv);

    cause.harmful = cause.value > braking_cut_mv(limits) && step->current_ma > REST_MA;
    return cause;
}

/* Mere sag ends with the cut, and so does no harm that latches. */
static struct cause dead_cell(const struct guard *guard, const struct step *step)
{
    const struct boosted_limits *limits = guard->limits;
    struct cause cause = cell_beyond(step, LOWER, limits->dead_cell_mv, limits->cell_hysteresis_mv);

    cause.harmful = cause.present;
    cause.ruinous = cause.value < limits->dead_cell_mv / 2;
    return cause;
}

/* The long wait for warmth is only for a charger's sake. */
static struct cause charge_cold(const struct guard *guard, const struct step *step)
{
    const struct boosted_limits *limits = guard->limits;
    const bool ridden = limits->shared_port && guard->wanted && !guard->charger;

    return sensor_beyond(step->temperatures.coldest_for_charge, LOWER, limits->charge_min_c,
                         ridden ? min_of(RIDERS_HYSTERESIS_C, limits->hysteresis_c)
                                : limits->hysteresis_c);
}

static struct cause disagreement(const struct guard *guard, const struct step *step)
{
    const int32_t limit_mv = guard->limits->disagreement_mv;
    int32_t worst_mv = 0;
    uint8_t worst = 0;

    if (!step->second || step->second->quality != BOOSTED_SAMPLE_GOOD) {
        /* After a restart in mid-ride, only the first chip can show that it was running. */
        return showing(step->second && !(step->second->quality == BOOSTED_SAMPLE_SETTLING &&
                                         step->raw->discharge_on),
                       0);
    }
    for (uint8_t cell = 0; cell < step->raw->cell_count; cell++) {
        const int32_t apart_mv =
            magnitude((int32_t)step->raw->cell_mv[cell] - step->second->cell_mv[cell]);

        if (apart_mv > worst_mv) {
            worst_mv = apart_mv;
            worst = cell;
        }
    }
    struct cause cause =
        exceeding(worst_mv - limit_mv, limit_mv / 5, (uint8_t)(worst + 1), worst_mv);

    /* The chips read their cells in turn, so two readings may differ by all that the load drops. */
    cause.present = worst_mv - limit_mv > (int32_t)guard->recent_load_a * SKEW_MV_PER_A;
    return cause;
}

static struct cause cause_in_cells(const struct guard *guard, const struct step *step,
                                   enum fault fault)
{
    const struct boosted_limits *limits = guard->limits;
    const struct temperatures *found = &step->temperatures;

    switch (fault) {
    case FAULT_CELL_LOW:
        return cell_beyond(step, LOWER,
                           step->inputs->limp ? limits->limp_cell_low_mv : limits->cell_low_mv,
                           limits->cell_hysteresis_mv);
    case FAULT_CELL_HIGH:
        return cell_high(guard, step);
    case FAULT_OVERCHARGE:
        return cell_beyond(step, UPPER, braking_cut_mv(limits), BRAKING_HYSTERESIS_MV);
    case FAULT_DEAD_CELL:
        return dead_cell(guard, step);
    case FAULT_DISCHARGE_HOT:
        return sensor_beyond(found->hottest_for_discharge, UPPER, limits->discharge_max_c,
                             limits->hysteresis_c);
    case FAULT_DISCHARGE_COLD:
        return sensor_beyond(found->coldest_for_discharge, LOWER, limits->discharge_min_c,
                             limits->hysteresis_c);
    case FAULT_CHARGE_HOT:
        return sensor_beyond(found->hottest_for_charge, UPPER, limits->charge_max_c,
                             limits->hysteresis_c);
    case FAULT_CHARGE_COLD:
        return charge_cold(guard, step);
    case FAULT_OVERHEAT:
        return sensor_beyond(found->hottest_cell, UPPER, braking_max_c(limits),
                             BRAKING_HYSTERESIS_C);
    default: /* the chip raises it, and only another try can tell whether its cause is gone */
        return showing(false, 0);
    }
}

static bool cannot_be_braking(const struct guard *guard)
{
    return !guard->wanted || (guard->limits->shared_port ? guard->charger_certain : guard->charger);
}

struct cause find_cause(const struct guard *guard, const struct step *step, enum fault fault)
{
    const struct boosted_limits *limits = guard->limits;
    const struct boosted_sample *raw = step->raw;
    const uint8_t wire = guard->broken_wire;

    switch (fault) {
    case FAULT_OVER_CURRENT: /* the chip sees only a discharge, and so misses a reversed one */
        return showing(guard->shunt_check.reversed && raw->current_ma > limits->over_current_ma, 0);
    case FAULT_CHARGE_CURRENT:
        return exceeding(
            raw->charge_on && cannot_be_braking(guard) ? step->current_ma - limits->charger_ma : 0,
            0, 0, raw->current_ma);
    case FAULT_BROKEN_TAP:
        return exceeding(wire, 0, wire, wire != 0 ? raw->cell_mv[wire - 1] : 0);
    case FAULT_WIRING:
        return showing(raw->stray_channel != 0, raw->stray_channel);
    case FAULT_THERMISTOR:
        return showing(step->temperatures.broken != 0, step->temperatures.broken);
    case FAULT_DISAGREEMENT:
        return disagreement(guard, step);
    case FAULT_CHIP_LOST:
        return (struct cause){.present = raw->quality == BOOSTED_SAMPLE_LOST,
                              .gone = is_read(step)};
    case FAULT_CHIP_RESET:
        return showing(raw->quality == BOOSTED_SAMPLE_SETTLING && guard->has_readings, 0);
    case FAULT_PRECHARGE:
        return showing(guard->precharge_failed, 0);
    case FAULT_SWITCH:
        return showing(guard->failing_switches != 0,
                       guard->failing_switches & GUARD_SWITCH_PRECHARGE ? 1 : 2);
    case FAULT_SHUNT: /* the voltages of cells that have collapsed move by themselves */
        return exceeding((shunt_check_has_failed(&guard->shunt_check) &&
                          !(guard->active & FAULT_BIT(FAULT_DEAD_CELL))) ||
                             leak_is_false(guard),
                         0, 0, raw->current_ma);
    case FAULT_WELDED_FET:
        return showing(welded_fet(guard) != 0, welded_fet(guard));
    default:
        return cause_in_cells(guard, step, fault);
    }
}
