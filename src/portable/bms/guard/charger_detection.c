/* Whether a charger is there, and whether it has finished. */
#include "internal.h"
#include "portable/bms/arithmetic.h"

#define MIN_CHARGER_MA 50
#define STEADY_WITHIN_MA 100
#define RISE_MS 1000UL
#define STEADY_MS 60000UL
#define STRONG_STEADY_MS 300000UL /* above charger_ma, a long hill is the likelier cause */
#define RIDDEN_MA 1000
#define COASTING_MS 60000U
#define LONGEST_HILL_MS 600000UL
#define IDLE_MS 10000UL
#define LOOK_MS 60000UL  /* a charger that is off at the wall takes a while to run down */
#define ENDING_MS 2000UL /* so that one stray reading does not end a charge */

/* A charger's current steps up from rest and then holds. An ESC at its braking limit can hold one
 * too, but not for minutes, not straight after riding, and not through a FET that is off. */
static bool infer_charger(struct guard *guard, const struct step *step)
{
    struct charger_detector *watch = &guard->charger_detector;
    const int32_t current_ma = step->sample->current_ma;

    if (current_ma < MIN_CHARGER_MA) {
        watch->ruled_out = current_ma < -REST_MA;
        watch->flowing_ms = 0;
        return guard->charger && !watch->ruled_out && watch->idle_ms < IDLE_MS;
    }
    watch->flowing_ms = count_up(watch->flowing_ms, step->elapsed_ms);
    if (watch->flowing_ms <= RISE_MS) {
        watch->steady_ma = current_ma;
    } else if (!step->sample->charge_on ||
               (!guard->charger && magnitude(current_ma - watch->steady_ma) > STEADY_WITHIN_MA)) {
        watch->ruled_out = true;
    }
    if (current_ma > guard->limits->charger_ma) { /* after a trip, it is recognised sooner */
        const bool known = guard->timers[FAULT_CHARGE_CURRENT].retries > 0;

        return !watch->ruled_out && watch->flowing_ms >= (known ? IDLE_MS : STRONG_STEADY_MS);
    }
    return !watch->ruled_out && (guard->charger || watch->flowing_ms >= STEADY_MS);
}

/* A rider coasts and brakes between bursts. */
static void watch_for_rider(struct guard *guard, const struct step *step)
{
    struct charger_detector *watch = &guard->charger_detector;
    const int32_t current_ma = step->sample->current_ma;
    const bool braking =
        watch->ridden_ms > 0 && current_ma > REST_MA && watch->flowing_ms < LONGEST_HILL_MS;

    watch->ridden_ms = guard->charger ? 0
                       : current_ma < -RIDDEN_MA || braking
                           ? COASTING_MS
                           : count_down(watch->ridden_ms, step->elapsed_ms);
}

static void watch_for_full(struct guard *guard, const struct step *step, bool may_end)
{
    const int32_t highest_mv = step->sample->cell_mv[step->sample->highest];
    uint32_t *ending_ms = &guard->charger_detector.ending_ms;

    *ending_ms = may_end && highest_mv >= guard->limits->charge_end_mv
                     ? count_up(*ending_ms, step->elapsed_ms)
                     : 0;
    if (*ending_ms >= ENDING_MS) {
        guard->full = true;
    } else if (highest_mv <= guard->limits->charge_resume_mv) {
        guard->full = false;
    }
}

bool detect_charger(struct guard *guard, const struct step *step)
{
    const bool shared = guard->limits->shared_port;
    const enum charger_input input = step->inputs->charger;
    const bool present = input == CHARGER_PRESENT;
    const bool no_current = step->sample->current_ma < MIN_CHARGER_MA;
    struct charger_detector *watch = &guard->charger_detector;

    /* With its FET on, the jack shows the pack's own voltage. Only with it off can a host tell. */
    const bool looking = present && watch->idle_ms >= IDLE_MS;
    const bool idle = looking ? watch->idle_ms < IDLE_MS + LOOK_MS
                              : no_current && (step->sample->charge_on || !present);
    watch->idle_ms = idle ? count_up(watch->idle_ms, step->elapsed_ms) : 0;

    guard->charger = input == CHARGER_UNKNOWN ? infer_charger(guard, step) : present;
    watch_for_rider(guard, step);
    /* On a shared port, a charger that is only inferred must not open the FET that braking needs.
     */
    watch_for_full(guard, step, shared ? present : input != CHARGER_ABSENT);
    if (shared) {
        return !(present && guard->full);
    }
    return input != CHARGER_ABSENT && !guard->full && !looking;
}
