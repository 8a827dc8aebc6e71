/*
 * Tells a charger from a hill. The host's input decides, unless a riding current overrules it.
 * Without one, a charger is a smooth current that rose from rest.
 */
#include "internal.h"
#include "portable/bms/arithmetic.h"

#define RIDING_MA 1000
#define RESTED_MS 2000U
#define GONE_MS 10000U
#define GRACE_MS 10000U
#define SHORT_GRACE_MS 5000U /* after a current that has only just begun, and may be braking */

/* A charger's current tapers at its end, but it hardly rises. */
#define SMOOTH_WITHIN_MA 100
#define FALLING_MEAN_MS 2000
#define RISING_MEAN_MS 16000

/* How long the current must be smooth. */
#define RETEST_MS 1250UL       /* to be the charger that has just been stopped */
#define CANDIDATE_MS 5000UL    /* to be remembered */
#define LIKELY_MS 59000UL      /* to be reported as a charger */
#define TOO_STRONG_MS 290000UL /* above charger_ma, where a long hill is the likelier cause */

#define STARTING_MS 5000U
#define BRIEFLY_MS 10000U
#define OVERRULED_MS 60000U
#define UNTIL_UNPLUGGED UINT16_MAX

#define STOPPED_MS 2000U /* after the FET has opened, until a mean of the cells shows that */
#define STOPPED_FALL_UV 3000

/* An ESC at its braking limit is smooth too, but it is stronger than a charger. */
static bool is_riding_current(const struct guard *guard, const struct step *step)
{
    return (step->current_ma < -RIDING_MA && step->sample.discharge_on) ||
           (step->current_ma > guard->limits->charger_ma &&
            (guard->limits->shared_port || !step->sample.charge_on));
}

static void follow_origin(struct guard *guard, const struct step *step)
{
    struct charger_detector *detector = &guard->charger_detector;
    const bool flowing = step->current_ma >= MIN_FLOW_MA;
    const bool riding = is_riding_current(guard, step);
    /* A charger that was plugged in all along starts when the FET closes, even under the throttle.
     */
    const bool let_in =
        !guard->limits->shared_port && guard->charge_off_ms > 0 && step->sample.charge_on;
    const bool may_be_charging = detector->smooth_ms >= CANDIDATE_MS || !guard->has_readings ||
                                 guard->charge_control.holding ||
                                 step->inputs->charger == CHARGER_PRESENT || let_in;

    detector->idle_ms = flowing || riding ? 0 : count_up_16(detector->idle_ms, step->elapsed_ms);
    detector->grace_ms = may_be_charging ? GRACE_MS
                         : detector->smooth_ms > 0
                             ? (uint16_t)max_of(detector->grace_ms, SHORT_GRACE_MS)
                             : count_down(detector->grace_ms, step->elapsed_ms);

    const bool rested = detector->idle_ms >= RESTED_MS || guard->unread_ms >= RESTED_MS ||
                        !(flowing || step->sample.charge_on || step->sample.discharge_on);

    detector->ruled_out =
        riding || (detector->ruled_out && !rested && !(flowing && detector->grace_ms > 0));
}

static void follow_smoothness(struct charger_detector *detector, const struct step *step)
{
    const int32_t off_ma = step->current_ma - detector->mean_ma;

    /* An overcharge stops a charger again and again, and that must not hide it. */
    if (detector->resuming_ms > 0 && off_ma < -SMOOTH_WITHIN_MA && step->current_ma >= -REST_MA) {
        detector->smooth_ms =
            count_up(detector->smooth_ms, step->current_ma > REST_MA ? step->elapsed_ms : 0);
        return;
    }
    /* A standing board's own draw must not pass for a charger through a reversed shunt. */
    if (step->current_ma <= REST_MA || detector->ruled_out ||
        magnitude(off_ma) > SMOOTH_WITHIN_MA) {
        detector->mean_ma = step->current_ma;
        detector->smooth_ms = 0;
        return;
    }
    detector->mean_ma += off_ma * min_of(step->elapsed_ms, FALLING_MEAN_MS) /
                         (off_ma < 0 ? FALLING_MEAN_MS : RISING_MEAN_MS);
    detector->smooth_ms = count_up(detector->smooth_ms, step->elapsed_ms);
    if (detector->retest_ms > 0 && detector->smooth_ms >= RETEST_MS &&
        magnitude(step->current_ma - detector->known_ma) <= SMOOTH_WITHIN_MA) {
        detector->smooth_ms = CHARGER_CERTAIN_MS;
    } else if (detector->smooth_ms >= CANDIDATE_MS && detector->retest_ms == 0) {
        detector->known_ma = detector->mean_ma;
    }
}

static bool infer_charger(const struct guard *guard, const struct step *step)
{
    const struct charger_detector *detector = &guard->charger_detector;

    if (step->current_ma > guard->limits->charger_ma) { /* after a trip, it is recognised sooner */
        return detector->smooth_ms >=
               (guard->timers[FAULT_CHARGE_CURRENT].retries > 0 ? GONE_MS : TOO_STRONG_MS);
    }
    if (guard->charge_control.holding ||
        (step->sample.charge_on && detector->smooth_ms >= LIKELY_MS)) {
        return true;
    }
    return detector->inferred && step->current_known && step->current_ma >= -REST_MA &&
           detector->idle_ms < GONE_MS;
}

/* A charger that is stopped lets the voltage fall. If it stays, the steady discharge was true. */
static bool nothing_was_stopped(struct guard *guard)
{
    struct charger_detector *detector = &guard->charger_detector;
    const int32_t cell_uv = guard->shunt_check.last.cell_uv;

    if (guard->charge_on && guard->charge_off_ms == 0) {
        detector->closed_uv = cell_uv;
    }
    return guard->limits->shared_port && detector->draw_is_false &&
           guard->charge_off_ms >= STOPPED_MS &&
           guard->charge_off_ms < STOPPED_MS + FET_SETTLED_MS &&
           cell_uv > detector->closed_uv - STOPPED_FALL_UV;
}

/*
 * A discharge overrules the input, and for good once the voltages bear it out. Otherwise an input
 * that has lied would take a shared port's brakes again at the next pause. Lights go on drawing
 * from the pack while a charger starts, and hard braking may be a charger that is too strong, so
 * those two overrule it only briefly.
 */
static void follow_input(struct guard *guard, const struct step *step)
{
    struct charger_detector *detector = &guard->charger_detector;
    const bool shared = guard->limits->shared_port;
    const bool present = step->inputs->charger == CHARGER_PRESENT && guard->wanted;
    const struct shunt_check *check = &guard->shunt_check;
    const bool is_for_good =
        nothing_was_stopped(guard) || detector->overruled_ms == UNTIL_UNPLUGGED;

    /* Stopping the charger lowers the voltage, which must not seem to bear that reading out. */
    detector->draw_is_false = present && !is_for_good && !shunt_check_is_live(check) &&
                              (detector->draw_is_false || shunt_check_draw_is_stuck(check));

    const bool draws = is_read(step) && step->current_ma <= -DIODE_MA &&
                       step->sample.discharge_on && !detector->draw_is_false;
    const bool strong = shared && step->current_ma > guard->limits->charger_ma;

    detector->present_ms = present ? count_up_16(detector->present_ms, step->elapsed_ms) : 0;
    detector->strong_ms =
        present ? count_up(detector->strong_ms, strong ? step->elapsed_ms : 0) : 0;
    if (!present || (guard->active & FAULT_BIT(FAULT_SHUNT)) ||
        (!step->current_known && !is_for_good)) {
        detector->overruled_ms = 0;
    } else if (is_for_good || (shared && detector->overruled_ms > BRIEFLY_MS && check->confirmed &&
                               shunt_check_is_live(check))) {
        detector->overruled_ms = UNTIL_UNPLUGGED;
    } else {
        const bool brief = draws || (strong && detector->strong_ms < CHARGER_CERTAIN_MS);

        detector->overruled_ms =
            draws && detector->present_ms > STARTING_MS
                ? OVERRULED_MS
                : (uint16_t)max_of(count_down(detector->overruled_ms, step->elapsed_ms),
                                   brief ? BRIEFLY_MS : 0);
    }
}

static bool input_says_present(const struct guard *guard, const struct step *step)
{
    return step->inputs->charger == CHARGER_PRESENT && guard->charger_detector.overruled_ms == 0;
}

void detect_charger(struct guard *guard, const struct step *step)
{
    struct charger_detector *detector = &guard->charger_detector;

    follow_input(guard, step);
    if (is_read(step)) {
        follow_origin(guard, step);
        detector->resuming_ms =
            guard->limits->shared_port && (guard->active & FAULT_BIT(FAULT_OVERCHARGE))
                ? STARTING_MS
                : count_down(detector->resuming_ms, step->elapsed_ms);
        follow_smoothness(detector, step);
        detector->retest_ms =
            step->current_ma <= -DIODE_MA ? 0 : count_down(detector->retest_ms, step->elapsed_ms);
        detector->inferred = infer_charger(guard, step);
    }
    detector->inferred &= step->inputs->charger != CHARGER_ABSENT;
    guard->charger = input_says_present(guard, step) || detector->inferred;
    guard->charger_certain = input_says_present(guard, step) ||
                             (guard->charger && (guard->charge_control.holding ||
                                                 detector->smooth_ms >= CHARGER_CERTAIN_MS));
}
