/* The state machine, and the two FETs. */
#include "parts.h"

#include "portable/bms/clamp.h"

const char *const guard_state_names[] = {GUARD_STATE_NAMES};

#define DIODE_MA 500 /* below this, a body diode stays cool */

uint32_t boosted_faults_in_force(const struct guard *guard, uint32_t faults)
{
    /* Brakes that vanish on a hot day do more harm than a warm cell takes from braking. */
    const bool spared = guard->limits->shared_port && guard->charger_watch.ridden_ms > 0 &&
                        !(guard->active & FAULT_BIT(FAULT_DISCHARGE_HOT));

    return spared ? faults & ~FAULT_BIT(FAULT_CHARGE_HOT) : faults;
}

/* A FET that is on stays on through the warning. One that is off waits until all is well. */
static bool is_allowed(const struct guard *guard, uint8_t direction, bool is_on)
{
    const uint32_t faults = is_on ? guard->active : guard->active | guard->pending;

    return !(faults_block(boosted_faults_in_force(guard, faults)) & direction);
}

/* True once the output may be switched on. */
static bool run_precharge(struct guard *guard, const struct scene *scene, bool was_on)
{
    const struct boosted_limits *limits = guard->limits;
    const enum output_level level = scene->surroundings->output_level;

    guard->precharge_ms = was_on ? guard->precharge_ms + scene->elapsed_ms : 0;
    if (guard->precharge_ms >= (uint32_t)limits->precharge_ms &&
        (level == OUTPUT_CHARGED || level == OUTPUT_UNMEASURED)) {
        return true;
    }
    guard->precharge_failed = guard->precharge_ms >= (uint32_t)limits->precharge_limit_ms;
    guard->precharge_on = !guard->precharge_failed;
    return false;
}

static void switch_output(struct guard *guard, const struct scene *scene)
{
    const struct boosted_sample *sample = scene->sample;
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
        allowed && (sample->discharge_on || run_precharge(guard, scene, was_precharging));
}

/* Faults that cut nothing, and that the rider must know of all the same. */
static bool needs_telling(const struct guard *guard)
{
    return (guard->active & FAULT_BIT(FAULT_SWITCH)) ||
           (guard->wanted && (guard->active & FAULT_BIT(FAULT_CELL_HIGH)));
}

static enum guard_state next_state(struct guard *guard, const struct scene *scene)
{
    const uint8_t blocked = faults_block(boosted_faults_in_force(guard, guard->active));
    const enum output_level level = scene->surroundings->output_level;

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
    guard->draining_ms += scene->elapsed_ms;
    return level == OUTPUT_DRAINED || level == OUTPUT_UNMEASURED ||
                   guard->draining_ms >= (uint32_t)guard->limits->drain_limit_s * 1000
               ? GUARD_SLEEP
               : GUARD_SHUTTING_DOWN;
}

/* With a port of its own, a charger's current passes the discharge FET by. */
static bool enters_by_output(const struct guard *guard, const struct scene *scene)
{
    const struct boosted_sample *sample = scene->sample;
    const enum charger_input told = scene->surroundings->charger;

    if (guard->limits->shared_port) {
        return guard->charge_on;
    }
    return told == CHARGER_ABSENT || !sample->charge_on ||
           (told == CHARGER_UNKNOWN && !guard->charger && guard->wanted &&
            (guard->charger_watch.ruled_out || sample->current_ma > guard->limits->charger_ma));
}

/* An open FET cannot stop the direction that it does not guard: its body diode only burns. */
static void spare_diodes(struct guard *guard, const struct scene *scene)
{
    const struct boosted_sample *sample = scene->sample;

    if (sample->quality != BOOSTED_SAMPLE_GOOD || (guard->active & FAULT_BIT(FAULT_CHIP))) {
        return;
    }
    if (sample->current_ma <= -DIODE_MA && guard->limits->shared_port && guard->discharge_on) {
        guard->charge_on = true;
        guard->alarms_to_clear |= sample->alarms & BOOSTED_ALARM_CELL_HIGH;
    } else if (sample->current_ma >= DIODE_MA && enters_by_output(guard, scene) &&
               !(guard->latched & FAULT_BIT(FAULT_SHORT_CIRCUIT))) {
        guard->discharge_on = true;
        guard->alarms_to_clear |=
            sample->alarms &
            (BOOSTED_ALARM_CELL_LOW | BOOSTED_ALARM_OVER_CURRENT | BOOSTED_ALARM_SHORT_CIRCUIT);
    }
}

void guard_decide(struct guard *guard, const struct scene *scene)
{
    const struct boosted_sample *sample = scene->sample;
    const struct bms_inputs *surroundings = scene->surroundings;
    bool may_charge = guard->charge_on;

    guard->wanted =
        surroundings->output_request == OUTPUT_REQUEST_ON ||
        (surroundings->output_request == OUTPUT_REQUEST_AS_FOUND && sample->discharge_on);
    if (sample->quality == BOOSTED_SAMPLE_GOOD) {
        may_charge = boosted_watch_charger(guard, scene);
    } else if (surroundings->charger != CHARGER_UNKNOWN) {
        guard->charger = surroundings->charger == CHARGER_PRESENT;
    }
    boosted_watch_faults(guard, scene);
    switch_output(guard, scene);
    guard->charge_on = may_charge && is_allowed(guard, BLOCKS_CHARGE, sample->charge_on) &&
                       (guard->wanted || surroundings->charger != CHARGER_ABSENT);
    boosted_choose_balancing(guard, scene);
    boosted_choose_heating(guard, scene);
    guard->state = next_state(guard, scene);
    spare_diodes(guard, scene);
}

void guard_step(struct guard *guard, const struct boosted_sample *sample,
                const struct boosted_sample *second, const struct bms_inputs *surroundings,
                uint16_t elapsed_ms)
{
    struct scene scene = {sample, second, surroundings, .elapsed_ms = elapsed_ms};

    boosted_survey_climate(sample, surroundings, &scene.climate);
    guard_decide(guard, &scene);
}
