/* When each fault trips, and when it is over. */
#include "internal.h"
#include "portable/bms/arithmetic.h"

#define CHARGE_CURRENT_DELAY_MS 1000UL
#define FORGIVING_MS 600000UL
#define SWITCH_HOLD_MS 10000U
#define HARM_MS 10000
#define RIDERS_HYSTERESIS_C 2
#define SKEW_MV_PER_A 40 /* a cold series group */

#define FAULTS_RETRIED                                                \
    (FAULT_BIT(FAULT_SHORT_CIRCUIT) | FAULT_BIT(FAULT_OVER_CURRENT) | \
     FAULT_BIT(FAULT_CHARGE_CURRENT) | FAULT_BIT(FAULT_CHIP) | FAULT_BIT(FAULT_PRECHARGE))

struct condition {
    bool sudden;  /* it has happened, and there is nothing left to warn of */
    bool present; /* its cause is there now */
    bool gone;    /* by a margin */
    uint8_t where;
    int32_t value;
};

static const uint8_t alarms_of[FAULT_COUNT] = {
    [FAULT_CELL_LOW] = BOOSTED_ALARM_CELL_LOW,
    [FAULT_CELL_HIGH] = BOOSTED_ALARM_CELL_HIGH,
    [FAULT_SHORT_CIRCUIT] = BOOSTED_ALARM_SHORT_CIRCUIT,
    [FAULT_OVER_CURRENT] = BOOSTED_ALARM_OVER_CURRENT,
    [FAULT_CHIP] = BOOSTED_ALARM_INTERNAL | BOOSTED_ALARM_OVERRIDDEN,
};

static struct condition evaluate_excess(int32_t excess, int32_t hysteresis, uint8_t where,
                                        int32_t value)
{
    return (struct condition){false, excess > 0, excess <= -hysteresis, where, value};
}

/* @p sign is 1 for an upper limit, and -1 for a lower one. */
static struct condition evaluate_cell(const struct boosted_limits *limits,
                                      const struct boosted_sample *sample, int8_t sign,
                                      int32_t limit_mv)
{
    const uint8_t cell = sign > 0 ? sample->highest : sample->lowest;
    const int32_t cell_mv = sample->cell_mv[cell];

    return evaluate_excess(sign * (cell_mv - limit_mv), limits->cell_hysteresis_mv,
                           (uint8_t)(cell + 1), cell_mv);
}

static struct condition evaluate_sensor(const struct boosted_limits *limits, struct sensor sensor,
                                        int8_t sign, int32_t limit_c)
{
    if (sensor.number == 0) {
        return (struct condition){.gone = true};
    }
    return evaluate_excess(sign * (sensor.centi_c - limit_c * 100), limits->hysteresis_c * 100,
                           sensor.number, (sensor.centi_c + (sensor.centi_c < 0 ? -50 : 50)) / 100);
}

static struct condition evaluate_presence(bool present, uint8_t where)
{
    return (struct condition){.present = present, .gone = !present, .where = where};
}

/* The chip reads its cells in turn, so two readings may differ by all that the load drops. */
static struct condition evaluate_difference(const struct guard *guard, int32_t excess_mv,
                                            int32_t hysteresis_mv, uint8_t where, int32_t value)
{
    struct condition condition = evaluate_excess(excess_mv, hysteresis_mv, where, value);

    condition.present = excess_mv > (int32_t)guard->recent_load_a * SKEW_MV_PER_A;
    return condition;
}

/* A tap that floats moves voltage from one cell's reading to its neighbour's. */
static struct condition evaluate_taps(const struct guard *guard,
                                      const struct boosted_sample *sample)
{
    const struct boosted_limits *limits = guard->limits;
    const int32_t lowest_mv = sample->cell_mv[sample->lowest];
    const int32_t highest_mv = sample->cell_mv[sample->highest];
    int32_t others_mv = -lowest_mv - highest_mv;

    if (sample->cell_count < 3 || magnitude((int32_t)sample->highest - sample->lowest) != 1) {
        return evaluate_presence(false, 0);
    }
    for (uint8_t cell = 0; cell < sample->cell_count; cell++) {
        others_mv += sample->cell_mv[cell];
    }
    others_mv /= sample->cell_count - 2;

    const int32_t moved_mv = clamp(others_mv - lowest_mv, 0, highest_mv - others_mv);
    const uint8_t below = sample->lowest < sample->highest ? sample->lowest : sample->highest;
    return evaluate_difference(guard, moved_mv - limits->broken_tap_mv, limits->broken_tap_mv / 2,
                               (uint8_t)(below + 1), sample->cell_mv[below]);
}

static struct condition evaluate_agreement(const struct guard *guard, const struct step *step)
{
    const struct boosted_limits *limits = guard->limits;
    int32_t worst_mv = 0;
    uint8_t worst = 0;

    if (!step->second || step->second->quality != BOOSTED_SAMPLE_GOOD) {
        /* After a restart in mid-ride, only the first chip can show that it was running. */
        return evaluate_presence(
            step->second &&
                !(step->second->quality == BOOSTED_SAMPLE_SETTLING && step->sample->discharge_on),
            0);
    }
    for (uint8_t cell = 0; cell < step->sample->cell_count; cell++) {
        const int32_t apart_mv =
            magnitude((int32_t)step->sample->cell_mv[cell] - step->second->cell_mv[cell]);

        if (apart_mv > worst_mv) {
            worst_mv = apart_mv;
            worst = cell;
        }
    }
    return evaluate_difference(guard, worst_mv - limits->disagreement_mv,
                               limits->disagreement_mv / 5, (uint8_t)(worst + 1), worst_mv);
}

/* On a shared port, the usual wait for warmth would keep the brakes from a rider. */
static struct condition evaluate_frost(const struct guard *guard, struct sensor sensor)
{
    const struct boosted_limits *limits = guard->limits;
    struct condition condition = evaluate_sensor(limits, sensor, -1, limits->charge_min_c);

    condition.gone |= limits->shared_port && guard->charger_detector.ridden_ms > 0 &&
                      sensor.centi_c >= (limits->charge_min_c + RIDERS_HYSTERESIS_C) * 100;
    return condition;
}

static bool is_surely_charger(const struct guard *guard, const struct step *step)
{
    return guard->limits->shared_port ? step->inputs->charger == CHARGER_PRESENT : guard->charger;
}

static struct condition evaluate(const struct guard *guard, const struct step *step,
                                 enum fault fault)
{
    const struct boosted_limits *limits = guard->limits;
    const struct boosted_sample *sample = step->sample;
    const struct temperatures *temperatures = &step->temperatures;

    switch (fault) {
    case FAULT_CELL_LOW:
        return evaluate_cell(limits, sample, -1,
                             step->inputs->limp ? limits->limp_cell_low_mv : limits->cell_low_mv);
    case FAULT_CELL_HIGH:
        return evaluate_cell(limits, sample, 1, limits->cell_high_mv);
    case FAULT_CHARGE_CURRENT:
        return evaluate_excess(
            is_surely_charger(guard, step) ? sample->current_ma - limits->charger_ma : 0, 0, 0,
            sample->current_ma);
    case FAULT_DISCHARGE_HOT:
        return evaluate_sensor(limits, temperatures->hottest_for_discharge, 1,
                               limits->discharge_max_c);
    case FAULT_DISCHARGE_COLD:
        return evaluate_sensor(limits, temperatures->coldest_for_discharge, -1,
                               limits->discharge_min_c);
    case FAULT_CHARGE_HOT:
        return evaluate_sensor(limits, temperatures->hottest_for_charge, 1, limits->charge_max_c);
    case FAULT_CHARGE_COLD:
        return evaluate_frost(guard, temperatures->coldest_for_charge);
    case FAULT_DEAD_CELL:
        return evaluate_cell(limits, sample, -1, limits->dead_cell_mv);
    case FAULT_BROKEN_TAP:
        return evaluate_taps(guard, sample);
    case FAULT_WIRING:
        return evaluate_presence(sample->stray_channel != 0, sample->stray_channel);
    case FAULT_THERMISTOR:
        return evaluate_presence(temperatures->broken != 0, temperatures->broken);
    case FAULT_DISAGREEMENT:
        return evaluate_agreement(guard, step);
    default: /* only another try can tell whether the cause is gone */
        return (struct condition){.sudden = fault == FAULT_PRECHARGE && guard->precharge_failed,
                                  .gone = true};
    }
}

/* How long a fault stays at least. */
static uint32_t hold_ms(const struct boosted_limits *limits, enum fault fault)
{
    switch (fault) {
    case FAULT_CELL_LOW: /* or the power would come back under full throttle */
    case FAULT_CELL_HIGH:
    case FAULT_SHORT_CIRCUIT:
    case FAULT_OVER_CURRENT:
    case FAULT_CHARGE_CURRENT:
    case FAULT_PRECHARGE:
        return (uint32_t)limits->retry_s * 1000;
    case FAULT_CHIP:
    case FAULT_CHIP_LOST:
        return (uint32_t)limits->chip_retry_s * 1000;
    default:
        return 0;
    }
}

static void trip(struct guard *guard, const struct step *step, enum fault fault,
                 const struct condition *condition)
{
    const struct boosted_fault_event event = {step->inputs->time_s, (uint8_t)fault,
                                              condition->where, condition->value};
    struct fault_timer *watch = &guard->timers[fault];

    guard->active |= FAULT_BIT(fault);
    watch->lasted_ms = 0;
    boosted_fault_ring_add(&guard->ring, &event);
    if (FAULT_BIT(fault) & FAULTS_RETRIED) {
        if (watch->retries < guard->limits->retries) {
            watch->retries++;
        } else {
            guard->latched |= FAULT_BIT(fault);
        }
    }
}

/* A cause that lasts after the trip damages the cell, so it latches. Mere sag ends with the cut. */
static void latch_if_harmed(struct guard *guard, const struct step *step, enum fault fault,
                            const struct condition *condition)
{
    struct fault_timer *watch = &guard->timers[fault];
    const bool dead = fault == FAULT_DEAD_CELL;

    if (!(guard->active & FAULT_BIT(fault))) {
        watch->harming_ms = 0;
    } else if (condition->present &&
               (dead || (fault == FAULT_CELL_HIGH && step->sample->current_ma > REST_MA))) {
        watch->harming_ms =
            (uint16_t)clamp((int32_t)watch->harming_ms + step->elapsed_ms, 0, HARM_MS);
        if (watch->harming_ms == HARM_MS ||
            (dead && condition->value < guard->limits->dead_cell_mv / 2)) {
            guard->latched |= FAULT_BIT(fault);
        }
    }
}

static void follow(struct guard *guard, const struct step *step, enum fault fault,
                   const struct condition *condition)
{
    const uint32_t bit = FAULT_BIT(fault);
    const uint32_t delay_ms = fault == FAULT_CHARGE_CURRENT ? CHARGE_CURRENT_DELAY_MS
                                                            : (uint32_t)guard->limits->warning_ms;
    struct fault_timer *watch = &guard->timers[fault];

    guard->pending &= ~bit;
    if (guard->active & bit) {
        watch->lasted_ms = count_up(watch->lasted_ms, step->elapsed_ms);
        if (condition->gone && !condition->present && !(guard->latched & bit) &&
            watch->lasted_ms >= hold_ms(guard->limits, fault)) {
            guard->active &= ~bit;
            guard->alarms_to_clear |= alarms_of[fault] & step->sample->alarms;
            watch->lasted_ms = 0;
        }
    } else if (condition->sudden || (condition->present && watch->lasted_ms >= delay_ms)) {
        trip(guard, step, fault, condition);
    } else if (condition->present) {
        guard->pending |= bit;
        watch->lasted_ms += step->elapsed_ms;
    } else { /* it runs down rather than restarts, so that a cause that flickers trips too */
        watch->lasted_ms -=
            watch->lasted_ms < step->elapsed_ms ? watch->lasted_ms : step->elapsed_ms;
    }
    latch_if_harmed(guard, step, fault, condition);
}

static void follow_load(struct guard *guard, const struct boosted_sample *sample)
{
    guard->recent_load_a = (uint8_t)clamp(magnitude(sample->current_ma) / 1000,
                                          guard->recent_load_a * 3 / 4, UINT8_MAX);
}

static void forget_retries(struct guard *guard)
{
    for (unsigned fault = 0; fault < FAULT_COUNT; fault++) {
        guard->timers[fault].retries = 0;
    }
}

/* Held, because a switch that fails only one way would otherwise come and go at every step. */
static void follow_switches(struct guard *guard, const struct step *step)
{
    const uint32_t bit = FAULT_BIT(FAULT_SWITCH);
    const struct boosted_fault_event event = {step->inputs->time_s, FAULT_SWITCH,
                                              guard->failing_switches & GUARD_SWITCH_PRECHARGE ? 1
                                                                                               : 2};

    if (guard->failing_switches != 0) {
        if (!(guard->active & bit)) {
            boosted_fault_ring_add(&guard->ring, &event);
        }
        guard->active |= bit;
        guard->switch_hold_ms = SWITCH_HOLD_MS;
    } else if ((guard->switch_hold_ms = count_down(guard->switch_hold_ms, step->elapsed_ms)) == 0) {
        guard->active &= ~bit;
    }
}

void guard_switches(struct guard *guard, uint8_t failing)
{
    guard->failing_switches = failing;
}

void update_faults(struct guard *guard, const struct step *step)
{
    const enum boosted_sample_quality quality = step->sample->quality;

    guard->active |= guard->latched;
    guard->alarms_to_clear = 0;
    follow_load(guard, step->sample);
    for (unsigned i = 0; i < FAULT_SWITCH; i++) {
        const enum fault fault = (enum fault)i;
        struct condition condition = {.present = quality == BOOSTED_SAMPLE_LOST,
                                      .gone = quality == BOOSTED_SAMPLE_GOOD};

        if (fault != FAULT_CHIP_LOST) {
            if (quality != BOOSTED_SAMPLE_GOOD) {
                continue;
            }
            condition = evaluate(guard, step, fault);
            condition.sudden |= (step->sample->alarms & alarms_of[fault]) != 0;
        }
        follow(guard, step, fault, &condition);
    }
    follow_switches(guard, step);
    guard->healthy_ms =
        guard->active & FAULTS_RETRIED ? 0 : count_up(guard->healthy_ms, step->elapsed_ms);
    if (guard->healthy_ms >= FORGIVING_MS) {
        forget_retries(guard);
    }
}

void guard_unlatch(struct guard *guard)
{
    guard->latched = 0;
    forget_retries(guard);
}
