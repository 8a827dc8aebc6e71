/* Runs the guard's parts in turn, and names the state that results. */
#include "internal.h"

#include "portable/bms/arithmetic.h"
#include "portable/bms/braking_thresholds.h"

const char *const guard_state_names[] = {GUARD_STATE_NAMES};

#define TOO_FULL_AFTER_MS 500U
#define TOO_FULL_HELD_MS 3500U
#define RAISE_TRIP_WITHIN_MV 30
#define LOWER_TRIP_BEYOND_MV 80

static void weigh_current(struct guard *guard, struct step *step)
{
    struct shunt_check *check = &guard->shunt_check;

    /* The estimates at a broken wire can jump, but its readings are the extremes, which it skips.
     */
    shunt_check_step(check, step->raw, step->elapsed_ms);
    step->current_known = !check->suspect && !(guard->active & FAULT_BIT(FAULT_SHUNT));
    step->current_proven =
        step->current_known && (check->confirmed || shunt_check_flow_is_new(check));
    step->current_ma = step->current_known ? step->sample.current_ma : 0;
}

static void warn_braking_rider(struct guard *guard, const struct step *step)
{
    const bool too_full = (step->current_ma >= DIODE_MA || !step->current_known) &&
                          !(guard->charger_certain && guard->charge_off_ms < FET_SETTLED_MS) &&
                          highest_mv(step) >= braking_warning_mv(guard->limits) - READING_ERROR_MV;

    if (!too_full) {
        guard->too_full_ms = count_down(guard->too_full_ms, step->elapsed_ms);
    } else if (is_read(step)) {
        guard->too_full_ms = count_up_16(guard->too_full_ms, step->elapsed_ms);
        if (guard_warns_of_full_pack(guard)) { /* so that the warning outlasts the braking */
            guard->too_full_ms = TOO_FULL_HELD_MS;
        }
    }
}

bool guard_warns_of_full_pack(const struct guard *guard)
{
    return guard->too_full_ms > TOO_FULL_AFTER_MS;
}

/*
 * The chip's trip is the last defence if we crash. It is raised only while braking has brought a
 * cell up to it, since it would otherwise take the brakes.
 */
static void choose_high_trip(struct guard *guard, const struct step *step)
{
    const int32_t within_mv = guard->high_trip_raised ? LOWER_TRIP_BEYOND_MV : RAISE_TRIP_WITHIN_MV;

    guard->high_trip_raised =
        guard->wanted && !guard->charger_certain &&
        step->raw->cell_mv[step->raw->highest] >= guard->limits->cell_high_mv - within_mv;
}

static void follow_shutdown(struct guard *guard, const struct step *step)
{
    const enum output_level level = step->inputs->output_level;

    if (guard->wanted || guard->charger) {
        guard->shut_down = false;
        guard->draining_ms = 0;
    } else if (!guard->shut_down) {
        guard->shut_down = guard->state == GUARD_SLEEP ||
                           (guard->draining_ms > 0 &&
                            (level == OUTPUT_DRAINED || level == OUTPUT_UNMEASURED ||
                             guard->draining_ms >= (uint32_t)guard->limits->drain_limit_s * 1000));
        guard->draining_ms += step->elapsed_ms;
    }
}

/* A fault is an error if it blocks something that is in use, or if a rider must know of it. */
static bool is_in_error(const struct guard *guard)
{
    const uint8_t severity = faults_severity(guard->active);

    return (severity & REPORTS_ERROR) || (guard->charger && (severity & BLOCKS_CHARGER)) ||
           (guard->wanted &&
            ((severity & BLOCKS_BRAKES) || (guard->active & FAULT_BIT(FAULT_CELL_HIGH)) ||
             guard_warns_of_full_pack(guard) ||
             (!guard->charger && ((severity & BLOCKS_DRIVE) || guard->precharge_failed))));
}

static enum guard_state name_state(const struct guard *guard)
{
    return is_in_error(guard)                  ? GUARD_FAULT
           : guard->precharge_on               ? GUARD_PRECHARGE
           : guard->charger                    ? GUARD_CHARGING
           : guard->driving                    ? GUARD_DISCHARGING
           : guard->wanted || guard->shut_down ? GUARD_SLEEP
                                               : GUARD_SHUTTING_DOWN;
}

/* After a restart, the chip shows whether a ride is going on, or has been cut. */
static void adopt_output(struct guard *guard, const struct step *step)
{
    if (!guard->has_seen_chip && step->sample.quality != BOOSTED_SAMPLE_LOST) {
        guard->has_seen_chip = true;
        guard->driving = step->sample.discharge_on;
        guard->rider = step->sample.discharge_on || step->sample.charge_on;
        guard->cut = is_read(step) && !guard->driving;
    }
}

void guard_decide(struct guard *guard, struct step *step)
{
    const struct bms_inputs *inputs = step->inputs;

    guard->wanted = inputs->output_request == OUTPUT_REQUEST_ON ||
                    (inputs->output_request == OUTPUT_REQUEST_AS_FOUND && step->raw->discharge_on);
    rank_temperatures(step->raw, inputs, &step->temperatures);
    check_sense_wires(guard, step);
    adopt_output(guard, step);
    guard->rider &= guard->wanted;
    weigh_current(guard, step);
    detect_charger(guard, step);
    watch_for_leaks(guard, step);
    update_faults(guard, step);
    guard->has_readings |= is_read(step);

    choose_fets(guard, step, control_charging(guard, step));
    choose_high_trip(guard, step);
    choose_balancing(guard, step);
    choose_heating(guard, step);
    warn_braking_rider(guard, step);
    follow_shutdown(guard, step);
    guard->state = name_state(guard);
}

void guard_step(struct guard *guard, const struct boosted_sample *sample,
                const struct boosted_sample *second, const struct bms_inputs *inputs,
                uint16_t elapsed_ms)
{
    struct step step = {sample, second, inputs, elapsed_ms};

    guard_decide(guard, &step);
}
