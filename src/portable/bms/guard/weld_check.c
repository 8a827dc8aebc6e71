/* Finds a FET that still conducts although it is off. */
#include "internal.h"
#include "portable/bms/arithmetic.h"

#define WELD_MS 5000U    /* longer than the shunt's check takes to doubt a reading */
#define MIN_DRAW_MA 1200 /* more than a Pi or the precharge draws */
#define FALSE_LEAK_MS 30000
#define OUTPUT_UP_MS 20000U
#define SMOOTH_LEAK_MS 45000U /* on a separate port, where braking enters all the same */

#define CHARGE_FET 1U
#define DISCHARGE_FET 2U

static bool leaks_out(const struct guard *guard, const struct step *step)
{
    return guard->discharge_off_ms >= FET_SETTLED_MS && !guard->precharge_on && !guard->heater_on &&
           step->sample.current_ma <= -MIN_DRAW_MA;
}

static bool leaks_in(const struct guard *guard, const struct step *step)
{
    if (guard->charge_off_ms < FET_SETTLED_MS || step->sample.current_ma < DIODE_MA) {
        return false;
    }
    if (guard->limits->shared_port) {
        return true;
    }
    /* Without an input, a rider on a gentle hill must not be stranded by a latch. */
    const bool may_be_hill = guard->wanted && step->inputs->charger == CHARGER_UNKNOWN;

    return step->inputs->charger != CHARGER_ABSENT && guard->charge_off_ms >= SMOOTH_LEAK_MS &&
           guard->charger_detector.smooth_ms >= (may_be_hill ? CHARGER_CERTAIN_MS : SMOOTH_LEAK_MS);
}

/* The comparison must be prompt, since cells that recover from a ride drift just as far. */
static void compare_across_opening(struct guard *guard, const struct step *step, bool leaking)
{
    const struct boosted_sample *sample = step->raw;
    const bool outwards = sample->current_ma < 0;
    const uint16_t off_ms = outwards ? guard->discharge_off_ms : guard->charge_off_ms;

    if (outwards ? sample->discharge_on : sample->charge_on) {
        shunt_check_fet_is_on(&guard->shunt_check, sample);
    } else if (off_ms >= FET_SETTLED_MS && off_ms < 3 * FET_SETTLED_MS &&
               (leaking || (!outwards && guard->charger))) {
        shunt_check_fet_has_opened(&guard->shunt_check, sample);
    }
}

/* A charger near its own voltage starts too gently for the cells' voltages to show it. */
static void follow_seepage(struct guard *guard, const struct boosted_sample *sample,
                           uint16_t elapsed_ms)
{
    if (!guard->charger || guard->charge_off_ms < FET_SETTLED_MS || sample->current_ma <= REST_MA) {
        guard->seeping_ms = 0;
    } else if (sample->current_ma < DIODE_MA) {
        guard->seeping_ms = count_up_16(guard->seeping_ms, elapsed_ms);
    }
}

void watch_for_leaks(struct guard *guard, const struct step *step)
{
    const struct boosted_sample *sample = step->raw;
    const uint16_t elapsed_ms = step->elapsed_ms;

    /* A FET that we have just closed may have carried current, though the chip has opened it. */
    guard->charge_off_ms =
        sample->charge_on || guard->charge_on ? 0 : count_up_16(guard->charge_off_ms, elapsed_ms);
    guard->discharge_off_ms = sample->discharge_on || guard->discharge_on
                                  ? 0
                                  : count_up_16(guard->discharge_off_ms, elapsed_ms);
    if (!is_read(step) || step->inputs->open_loop) {
        return;
    }
    const bool leaking = leaks_out(guard, step) || leaks_in(guard, step);

    compare_across_opening(guard, step, leaking);
    guard->leaking_ms = leaking
                            ? count_up_16(guard->leaking_ms, elapsed_ms)
                            : count_down((uint16_t)min_of(guard->leaking_ms, WELD_MS), elapsed_ms);
    follow_seepage(guard, sample, elapsed_ms);
    /* Braking holds the output up too, and so does a charger on a shared port. */
    guard->output_up_ms = step->inputs->output_follows_pack && guard->discharge_off_ms > 0 &&
                                  !guard->limits->shared_port && step->current_known &&
                                  (step->current_ma < MIN_FLOW_MA || guard->charger)
                              ? count_up_16(guard->output_up_ms, elapsed_ms)
                              : 0;
}

/* A reading that has crept up since the FET opened is not stuck. */
static bool is_borne_out(const struct guard *guard)
{
    const struct shunt_check *check = &guard->shunt_check;

    return (check->confirmed && !shunt_check_draw_is_stuck(check)) || guard->seeping_ms >= WELD_MS;
}

uint8_t welded_fet(const struct guard *guard)
{
    const struct shunt_check *check = &guard->shunt_check;

    if (guard->leaking_ms >= WELD_MS && is_borne_out(guard) && check->strikes == 0 &&
        check->direction != 0 && !(guard->active & FAULT_BIT(FAULT_SHUNT))) {
        return check->direction > 0 ? CHARGE_FET : DISCHARGE_FET;
    }
    return guard->output_up_ms >= OUTPUT_UP_MS ? DISCHARGE_FET : 0;
}

bool leak_is_false(const struct guard *guard)
{
    const struct shunt_check *check = &guard->shunt_check;

    return guard->leaking_ms >= WELD_MS &&
           max_of(guard->leaking_ms, check->flat_ms) >= FALSE_LEAK_MS && check->direction != 0 &&
           !is_borne_out(guard) && !(guard->active & FAULT_BIT(FAULT_WELDED_FET));
}
