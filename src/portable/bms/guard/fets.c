/* Chooses the two FETs, and precharges the output before one of them closes. */
#include "internal.h"

#define STOPPING_MS 60000UL /* a rider whose drive has been cut has stopped by then */

#define ALARMS_AGAINST_DISCHARGE \
    (BOOSTED_ALARM_CELL_LOW | BOOSTED_ALARM_OVER_CURRENT | BOOSTED_ALARM_SHORT_CIRCUIT)

/* An output that is on stays on through a warning. One that is off waits until all is well. */
static bool may_drive(const struct guard *guard, const struct step *step)
{
    if (guard->driving && step->sample.discharge_on) {
        return guard->wanted && !(faults_severity(guard->active) & BLOCKS_DRIVE);
    }
    return guard->wanted && is_read(step) &&
           !(faults_severity(guard->active | guard->pending) & BLOCKS_START);
}

/* On a shared port, braking passes the charge FET. */
static bool keeps_brakes(const struct guard *guard, const struct step *step)
{
    const uint8_t severity = faults_severity(guard->active);

    if (!guard->limits->shared_port || !guard->rider || !guard->has_readings ||
        guard->charge_control.holding || (severity & BLOCKS_BRAKES)) {
        return false;
    }
    if (!step->sample.charge_on) {
        return !(faults_severity(guard->active | guard->pending) & BLOCKS_BRAKES_SOON);
    }
    return !(severity & BLOCKS_BRAKES_SOON) ||
           guard->timers[FAULT_DEAD_CELL].lasted_ms < STOPPING_MS;
}

static bool has_weld(const struct guard *guard)
{
    return guard->active & FAULT_BIT(FAULT_WELDED_FET);
}

/* A FET that is off still conducts one way, through its body diode, which then overheats. */
static bool spares_charge_diode(const struct guard *guard, const struct step *step)
{
    return guard->limits->shared_port && (guard->discharge_on || has_weld(guard)) &&
           is_read(step) && step->current_ma <= -DIODE_MA && step->current_proven &&
           !guard->charger_detector.draw_is_false;
}

/*
 * Whether the current that comes in passes the discharge FET. A separate charge port bypasses it.
 */
static bool enters_by_output(const struct guard *guard, const struct step *step)
{
    const bool too_strong_for_charger = step->sample.current_ma > guard->limits->charger_ma;

    if (guard->limits->shared_port) { /* when switched off, it can only be a charger's */
        return (guard->charge_on || has_weld(guard)) && (guard->wanted || guard->rested_since_off);
    }
    return guard->wanted &&
           (guard->charge_off_ms >= FET_SETTLED_MS || (too_strong_for_charger && !guard->charger) ||
            step->inputs->charger == CHARGER_ABSENT);
}

/* A reading alone is trusted for 10 s, and only if the current began after the output went off. */
static bool spares_discharge_diode(const struct guard *guard, const struct step *step)
{
    const struct shunt_check *check = &guard->shunt_check;
    const uint32_t forbidding = FAULT_BIT(FAULT_CHIP) | FAULT_BIT(FAULT_SHUNT);

    return is_read(step) && step->sample.current_ma >= DIODE_MA && enters_by_output(guard, step) &&
           (check->confirmed || (shunt_check_flow_is_new(check) && !guard->driving)) &&
           !(guard->active & forbidding) && !(guard->latched & FAULT_BIT(FAULT_SHORT_CIRCUIT));
}

/* Runs the precharge while @p needed. True once the discharge FET may close. */
static bool precharge(struct guard *guard, const struct step *step, bool needed)
{
    const struct boosted_limits *limits = guard->limits;
    const enum output_level level = step->inputs->output_level;
    const bool running = needed && !(guard->failing_switches & GUARD_SWITCH_PRECHARGE);

    guard->precharge_ms = guard->precharge_on ? guard->precharge_ms + step->elapsed_ms : 0;

    const bool done =
        running && is_read(step) &&
        guard->precharge_ms >= (uint32_t)(step->inputs->precharge_fully ? limits->precharge_limit_ms
                                                                        : limits->precharge_ms) &&
        (level == OUTPUT_CHARGED || level == OUTPUT_UNMEASURED);
    const bool too_long = guard->precharge_ms >= (uint32_t)limits->precharge_limit_ms;

    guard->precharge_failed = running && !done && too_long && is_read(step);
    guard->precharge_on = running && !done && !too_long;
    return done;
}

/* Without a reading, no FET closes. Both open when that has lasted too long, or at a switch-off. */
static void hold_fets(struct guard *guard, const struct step *step)
{
    if ((guard->active & FAULT_BIT(FAULT_CHIP_LOST)) || (guard->driving && !guard->wanted)) {
        guard->charge_on = guard->discharge_on = guard->driving = false;
    }
    precharge(guard, step, guard->precharge_on && guard->wanted);
}

/* The chip takes an open wire for a full cell, and would trip again as soon as the FET closed. */
static bool chip_blocks_charge(const struct guard *guard, const struct step *step)
{
    return guard->broken_wire != 0 && (step->raw->alarms & BOOSTED_ALARM_CELL_HIGH) &&
           step->raw->cell_mv[step->raw->highest] >
               guard->limits->cell_high_mv - guard->limits->cell_hysteresis_mv;
}

static void set_fets(struct guard *guard, const struct step *step, bool may_charge)
{
    const bool is_on = step->sample.discharge_on;
    const bool drive = may_drive(guard, step);

    guard->rider |= drive || (guard->wanted && is_on && !guard->charger);
    guard->charge_on = may_charge || keeps_brakes(guard, step);

    const bool conduct = drive || spares_discharge_diode(guard, step);
    const bool precharged = precharge(guard, step, conduct && !is_on);

    guard->discharge_on = conduct && (is_on || precharged);
    guard->driving = drive && guard->discharge_on;
    guard->cut |= is_read(step) && !drive;
    guard->charge_on =
        (guard->charge_on || spares_charge_diode(guard, step)) && !chip_blocks_charge(guard, step);
    guard->alarms_to_clear |=
        step->sample.alarms & ((guard->charge_on ? BOOSTED_ALARM_CELL_HIGH : 0) |
                               (guard->discharge_on ? ALARMS_AGAINST_DISCHARGE : 0));
}

void choose_fets(struct guard *guard, const struct step *step, bool may_charge)
{
    const bool was_driving = guard->driving;

    /* A reading that stuck before the switch-off must not keep the output on. */
    guard->rested_since_off =
        !guard->rider && (guard->rested_since_off || step->sample.current_ma < DIODE_MA);
    if (step->sample.quality == BOOSTED_SAMPLE_LOST) {
        hold_fets(guard, step);
    } else {
        set_fets(guard, step, may_charge);
    }
    if (was_driving && !guard->driving) {
        shunt_check_age_inflow(&guard->shunt_check);
    }
    guard->cut = guard->wanted && !guard->driving && (guard->cut || was_driving);
}
