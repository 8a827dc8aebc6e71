/* Decides whether a charger may charge, and finds out when it has been unplugged. */
#include "internal.h"
#include "portable/bms/arithmetic.h"

#define ENDING_MS 2000U /* so that one stray reading does not end a charge */

#define IDLE_MS 10000UL   /* for a charger to start */
#define STOPPED_MS 3000UL /* once it has, so that the first braking is not taken for it */
#define LOOK_MS 60000UL   /* a charger that is off at the wall takes a while to run down */

#define PROBE_AFTER_MS 24000U
#define PROBE_MS 6000U /* a charger may start softly */
#define PROBE_MAX_ABOVE_END_MV 50

static void follow_fullness(struct guard *guard, const struct step *step, bool may_end)
{
    const struct boosted_limits *limits = guard->limits;
    struct charge_control *control = &guard->charge_control;

    control->ending_ms = may_end && highest_mv(step) >= limits->charge_end_mv
                             ? count_up_16(control->ending_ms, step->elapsed_ms)
                             : 0;
    guard->full = control->ending_ms >= ENDING_MS ||
                  (guard->full && highest_mv(step) > limits->charge_resume_mv);
    control->probing_over = guard->charger && highest_mv(step) > limits->charge_resume_mv &&
                            (control->probing_over ||
                             highest_mv(step) >= limits->charge_end_mv + PROBE_MAX_ABOVE_END_MV);
}

/* A FET that is on stays on through a warning. One that is off waits until all is well. */
static bool cells_may_be_charged(const struct guard *guard, const struct step *step)
{
    const uint32_t faults = guard->active | (step->sample.charge_on ? 0 : guard->pending);

    return !guard->full && !(faults_severity(faults) & BLOCKS_CHARGER);
}

/*
 * With the charge FET on, a separate port's jack shows the pack's own voltage. So when no current
 * comes, the FET opens for a while, and the host can see whether a charger is still there.
 */
static bool is_looking_at_jack(struct guard *guard, const struct step *step)
{
    uint32_t *idle_ms = &guard->charge_control.idle_ms;
    const bool looking = *idle_ms >= IDLE_MS;
    const bool flowing = step->sample.charge_on && step->current_ma >= MIN_FLOW_MA;

    if (step->inputs->charger != CHARGER_PRESENT || *idle_ms >= IDLE_MS + LOOK_MS ||
        (!looking && !step->sample.charge_on)) {
        *idle_ms = 0;
    } else {
        *idle_ms = !looking && flowing ? IDLE_MS - STOPPED_MS : *idle_ms + step->elapsed_ms;
    }
    return looking || guard->charger_detector.overruled_ms > 0;
}

/* A probe adds charge, so the cells must be able to take a little. */
static bool may_probe(const struct guard *guard, const struct step *step)
{
    const struct temperatures *found = &step->temperatures;

    return !guard->charge_control.probing_over && found->coldest_for_charge.number != 0 &&
           found->coldest_for_charge.centi_c >= guard->limits->charge_min_c * 100 &&
           found->hottest_for_charge.centi_c <= guard->limits->charge_max_c * 100;
}

/*
 * With the FET off, no current shows a charger that was inferred. It has gone if the pack gives any
 * current, since until then the charger fed the ESC. Failing that, the FET closes now and then.
 */
static bool charger_may_have_gone(struct guard *guard, const struct step *step)
{
    struct charge_control *control = &guard->charge_control;

    control->held_ms = count_up_16(control->held_ms, step->elapsed_ms);
    return !step->current_known || step->current_ma < control->false_alarm_ma - MIN_FLOW_MA ||
           (control->held_ms >= PROBE_AFTER_MS && may_probe(guard, step));
}

/*
 * On a shared port, stopping a charger takes the brakes. So it must be certain that one is there.
 */
static void hold_for_charger(struct guard *guard, const struct step *step, bool must_stop)
{
    struct charger_detector *detector = &guard->charger_detector;
    struct charge_control *control = &guard->charge_control;
    const bool was_holding = control->holding;
    const bool is_inferred = step->inputs->charger != CHARGER_PRESENT || detector->overruled_ms > 0;

    control->holding = must_stop && guard->charger_certain &&
                       !(was_holding && is_inferred && charger_may_have_gone(guard, step));
    if (was_holding && !control->holding) {
        control->held_ms = detector->idle_ms = 0;
        detector->smooth_ms = 0;
        detector->retest_ms = PROBE_MS;
        control->released_ma = (int16_t)clamp(step->current_ma, -DIODE_MA, 0);
    } else if (control->holding && !was_holding && detector->retest_ms > 0) {
        /* The charger is still there, so that much is only drawn beside it, as by a Pi. */
        control->false_alarm_ma = (int16_t)min_of(control->false_alarm_ma, control->released_ma);
    } else if (!guard->charger) {
        control->false_alarm_ma = 0;
    }
}

/* Without a rider, the current passes a body diode, unless the reading may close that FET. */
static bool would_heat_diode(const struct guard *guard, const struct step *step)
{
    return !guard->rider && step->current_ma >= DIODE_MA &&
           !(step->current_proven && guard->rested_since_off);
}

bool control_charging(struct guard *guard, const struct step *step)
{
    const bool shared = guard->limits->shared_port;
    const bool may_be_there = step->inputs->charger != CHARGER_ABSENT;

    if (!is_read(step)) {
        return false;
    }
    follow_fullness(guard, step, shared && guard->rider ? guard->charger_certain : may_be_there);

    const bool allowed = cells_may_be_charged(guard, step);
    if (!shared) {
        return !is_looking_at_jack(guard, step) && allowed && may_be_there;
    }
    hold_for_charger(guard, step, guard->rider && !allowed);
    return allowed && may_be_there && !would_heat_diode(guard, step);
}
