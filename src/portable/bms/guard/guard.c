/* The state machine, and the two FETs. */
#include "internal.h"

#include "portable/bms/arithmetic.h"

const char *const guard_state_names[] = {GUARD_STATE_NAMES};

#define DIODE_MA 500 /* below this, a body diode stays cool */

uint32_t faults_in_force(const struct guard *guard, uint32_t faults)
{
    /* Brakes that vanish on a hot day do more harm than a warm cell takes from braking. */
    const bool spared = guard->limits->shared_port && guard->charger_detector.ridden_ms > 0 &&
                        !(guard->active & FAULT_BIT(FAULT_DISCHARGE_HOT));

    return spared ? faults & ~FAULT_BIT(FAULT_CHARGE_HOT) : faults;
}

/* A FET that is on stays on through the warning. One that is off waits until all is well. */
static bool is_allowed(const struct guard *guard, uint8_t direction, bool is_on)
{
    const uint32_t faults = is_on ? guard->active : guard->active | guard->pending;

    return !(faults_block(faults_in_force(guard, faults)) & direction);
}

/* True once the output may be switched on. */
static bool run_precharge(struct guard *guard, const struct step *step, bool was_on)
{
    const struct boosted_limits *limits = guard->limits;
    const enum output_level level = step->inputs->output_level;

    guard->precharge_ms = was_on ? guard->precharge_ms + step->elapsed_ms : 0;
    if (guard->precharge_ms >= (uint32_t)limits->precharge_ms &&
        (level == OUTPUT_CHARGED || level == OUTPUT_UNMEASURED)) {
        return true;
    }
    guard->precharge_failed = guard->precharge_ms >= (uint32_t)limits->precharge_limit_ms;
    guard->precharge_on = !guard->precharge_failed;
    return false;
}

static void switch_output(struct guard *guard, const struct step *step)
{
    const struct boosted_sample *sample = step->sample;
    const bool was_precharging = guard->precharge_on;
    const bool allowed =
        guard->wanted && is_allowed(guard, BLOCKS_DISCHARGE, sample->discharge_on) &&
        (sample->discharge_on || !(guard->failing_switches & GUARD_SWITCH_PRECHARGE));

    guard->precharge_on = false;
    if (sample->quality != BOOSTED_SAMPLE_GOOD) {
        guard->discharge_on = guard->discharge_on && allowed;
        /* Otherwise a bad bus could restart it without end, and burn the resistor. */
        guard->precharge_failed |= was_precharging;
        return;
    }
    guard->precharge_failed = false;
    guard->discharge_on =
        allowed && (sample->discharge_on || run_precharge(guard, step, was_precharging));
}

/* Faults that cut nothing, and that the rider must know of all the same. */
static bool needs_telling(const struct guard *guard)
{
    return (guard->active & FAULT_BIT(FAULT_SWITCH)) ||
           (guard->wanted && (guard->active & FAULT_BIT(FAULT_CELL_HIGH)));
}

static enum guard_state next_state(struct guard *guard, const struct step *step)
{
    const uint8_t blocked = faults_block(faults_in_force(guard, guard->active));
    const enum output_level level = step->inputs->output_level;

    if (guard->precharge_on) {
        return GUARD_PRECHARGE;
    }
    if (needs_telling(guard) ||
        ((blocked & BLOCKS_CHARGE) &&
         (guard->charger || (guard->limits->shared_port && guard->wanted)))) {
        return GUARD_FAULT;
    }
    if (guard->charger) {
        return GUARD_CHARGING;
    }
    if (guard->wanted) {
        return guard->discharge_on                                       ? GUARD_DISCHARGING
               : (blocked & BLOCKS_DISCHARGE) || guard->precharge_failed ? GUARD_FAULT
                                                                         : GUARD_SLEEP;
    }
    if (guard->state == GUARD_SLEEP) {
        return GUARD_SLEEP;
    }
    if (guard->state != GUARD_SHUTTING_DOWN) {
        guard->draining_ms = 0;
        return GUARD_SHUTTING_DOWN;
    }
    guard->draining_ms += step->elapsed_ms;
    return level == OUTPUT_DRAINED || level == OUTPUT_UNMEASURED ||
                   guard->draining_ms >= (uint32_t)guard->limits->drain_limit_s * 1000
               ? GUARD_SLEEP
               : GUARD_SHUTTING_DOWN;
}

/* With a port of its own, a charger's current passes the discharge FET by. */
static bool enters_by_output(const struct guard *guard, const struct step *step)
{
    const struct boosted_sample *sample = step->sample;
    const enum charger_input input = step->inputs->charger;

    if (guard->limits->shared_port) {
        return guard->charge_on;
    }
    return input == CHARGER_ABSENT || !sample->charge_on ||
           (input == CHARGER_UNKNOWN && !guard->charger && guard->wanted &&
            (guard->charger_detector.ruled_out || sample->current_ma > guard->limits->charger_ma));
}

/* An open FET cannot stop the direction that it does not guard: its body diode only burns. */
static void spare_diodes(struct guard *guard, const struct step *step)
{
    const struct boosted_sample *sample = step->sample;

    if (sample->quality != BOOSTED_SAMPLE_GOOD || (guard->active & FAULT_BIT(FAULT_CHIP))) {
        return;
    }
    if (sample->current_ma <= -DIODE_MA && guard->limits->shared_port && guard->discharge_on) {
        guard->charge_on = true;
        guard->alarms_to_clear |= sample->alarms & BOOSTED_ALARM_CELL_HIGH;
    } else if (sample->current_ma >= DIODE_MA && enters_by_output(guard, step) &&
               !(guard->latched & FAULT_BIT(FAULT_SHORT_CIRCUIT))) {
        guard->discharge_on = true;
        guard->alarms_to_clear |=
            sample->alarms &
            (BOOSTED_ALARM_CELL_LOW | BOOSTED_ALARM_OVER_CURRENT | BOOSTED_ALARM_SHORT_CIRCUIT);
    }
}

void guard_decide(struct guard *guard, const struct step *step)
{
    const struct boosted_sample *sample = step->sample;
    const struct bms_inputs *inputs = step->inputs;
    bool may_charge = guard->charge_on;

    guard->wanted = inputs->output_request == OUTPUT_REQUEST_ON ||
                    (inputs->output_request == OUTPUT_REQUEST_AS_FOUND && sample->discharge_on);
    if (sample->quality == BOOSTED_SAMPLE_GOOD) {
        may_charge = detect_charger(guard, step);
    } else if (inputs->charger != CHARGER_UNKNOWN) {
        guard->charger = inputs->charger == CHARGER_PRESENT;
    }
    update_faults(guard, step);
    switch_output(guard, step);
    guard->charge_on = may_charge && is_allowed(guard, BLOCKS_CHARGE, sample->charge_on) &&
                       (guard->wanted || inputs->charger != CHARGER_ABSENT);
    choose_balancing(guard, step);
    choose_heating(guard, step);
    guard->state = next_state(guard, step);
    spare_diodes(guard, step);
}

void guard_step(struct guard *guard, const struct boosted_sample *sample,
                const struct boosted_sample *second, const struct bms_inputs *inputs,
                uint16_t elapsed_ms)
{
    struct step step = {sample, second, inputs, .elapsed_ms = elapsed_ms};

    rank_temperatures(sample, inputs, &step.temperatures);
    guard_decide(guard, &step);
}
