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

/* A charger's current tapers at its end, but it hardly rises. */
#define SMOOTH_WITHIN_MA 100
#define FALLING_MEAN_MS 2000
#define RISING_MEAN_MS 16000

/* How long the current must be smooth. */
#define RETEST_MS 1250UL       /* to be the charger that has just been stopped */
#define CANDIDATE_MS 5000UL    /* to be remembered */
#define LIKELY_MS 59000UL      /* to be reported as a charger */
#define TOO_STRONG_MS 300000UL /* above charger_ma, where a long hill is the likelier cause */

#define BRAKING_OVERRULES_MS 10000U
#define OVERRULED_MS 60000U
#define UNTIL_UNPLUGGED UINT16_MAX

/* An ESC at its braking limit is smooth too, but it is stronger than a charger. */
static bool is_riding_current(const struct guard *guard, const struct step *step)
{
    return step->current_ma < -RIDING_MA ||
           (step->current_ma > guard->limits->charger_ma &&
            (guard->limits->shared_port || !step->sample.charge_on));
}

static void follow_origin(struct guard *guard, const struct step *step)
{
    struct charger_detector *detector = &guard->charger_detector;
    const bool flowing = step->current_ma >= MIN_FLOW_MA;
    const bool riding = is_riding_current(guard, step);

    detector->idle_ms = flowing || riding ? 0 : count_up_16(detector->idle_ms, step->elapsed_ms);
    detector->grace_ms = detector->smooth_ms >= CANDIDATE_MS || guard->charge_control.holding
                             ? GRACE_MS
                             : count_down(detector->grace_ms, step->elapsed_ms);
    const bool rested = detector->idle_ms >= RESTED_MS || guard->unread_ms >= RESTED_MS ||
                        !(flowing || step->sample.charge_on || step->sample.discharge_on);

    detector->ruled_out =
        riding || (detector->ruled_out && !rested && !(flowing && detector->grace_ms > 0));
}

static void follow_smoothness(struct guard *guard, const struct step *step)
{
    struct charger_detector *detector = &guard->charger_detector;
    const int32_t off_ma = step->current_ma - detector->mean_ma;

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
    if (detector->retest_ms > 0 && guard->shunt_check.flat_ms >= RETEST_MS &&
        magnitude(step->current_ma - detector->known_ma) <= SMOOTH_WITHIN_MA) {
        detector->smooth_ms = CHARGER_CERTAIN_MS;
    }
    if (detector->smooth_ms >= CANDIDATE_MS) {
        detector->known_ma = detector->mean_ma;
    }
}

/* Where the FET is about to open for an overcharge anyway, there are no brakes left to lose. */
static bool is_smooth_for(const struct guard *guard, uint32_t usual_ms)
{
    const bool overcharging = (guard->pending & FAULT_BIT(FAULT_OVERCHARGE)) &&
                              guard->timers[FAULT_OVERCHARGE].lasted_ms >= CANDIDATE_MS;

    return guard->charger_detector.smooth_ms >= (overcharging ? CANDIDATE_MS : usual_ms);
}

static bool infer_charger(const struct guard *guard, const struct step *step)
{
    const struct charger_detector *detector = &guard->charger_detector;

    if (step->current_ma > guard->limits->charger_ma) { /* after a trip, it is recognised sooner */
        return detector->smooth_ms >=
               (guard->timers[FAULT_CHARGE_CURRENT].retries > 0 ? GONE_MS : TOO_STRONG_MS);
    }
    if (guard->charge_control.holding ||
        (step->sample.charge_on && is_smooth_for(guard, LIKELY_MS))) {
        return true;
    }
    return detector->inferred && step->current_known && step->current_ma >= -REST_MA &&
           detector->idle_ms < GONE_MS;
}

/* A charger that is too strong rises once. Braking rises again and again. */
static bool is_braking_harder(const struct guard *guard, const struct step *step)
{
    return guard->limits->shared_port && step->current_ma > guard->limits->charger_ma &&
           step->current_ma > guard->charger_detector.mean_ma + SMOOTH_WITHIN_MA;
}

/* On a shared port an input that has lied would take the brakes again at the next pause. */
static void follow_input(struct guard *guard, const struct step *step)
{
    uint16_t *overruled_ms = &guard->charger_detector.overruled_ms;

    if (step->inputs->charger != CHARGER_PRESENT || !guard->wanted || !step->current_known ||
        shunt_check_draw_is_stuck(&guard->shunt_check)) {
        *overruled_ms = 0;
    } else if (is_read(step) && step->current_ma <= -DIODE_MA) {
        *overruled_ms = guard->limits->shared_port ? UNTIL_UNPLUGGED : OVERRULED_MS;
    } else if (*overruled_ms != UNTIL_UNPLUGGED) {
        *overruled_ms = is_braking_harder(guard, step)
                            ? BRAKING_OVERRULES_MS
                            : count_down(*overruled_ms, step->elapsed_ms);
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
        follow_smoothness(guard, step);
        detector->retest_ms =
            step->current_ma <= -DIODE_MA ? 0 : count_down(detector->retest_ms, step->elapsed_ms);
        detector->inferred = infer_charger(guard, step);
    }
    detector->inferred &= step->inputs->charger != CHARGER_ABSENT;
    guard->charger = input_says_present(guard, step) || detector->inferred;
    guard->charger_certain = input_says_present(guard, step) ||
                             (guard->charger && (guard->charge_control.holding ||
                                                 is_smooth_for(guard, CHARGER_CERTAIN_MS)));
}
