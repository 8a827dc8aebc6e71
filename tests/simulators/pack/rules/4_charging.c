/* Rule 4: a charge ends, and leaves room to brake. */
#include "rules.h"

#include <stddef.h>

#define CHARGING_A 0.25
#define KNOWN_CHARGER_MS (15 * SECOND_MS)
#define GUESSED_CHARGER_MS (300 * SECOND_MS)
#define PROBING_ABOVE_END_V 0.05
#define RISE_TO_FULL_MS (22 * SECOND_MS) /* at rest, what the ESC is told moves gradually */
#define WARNING_MS (2 * SECOND_MS)

/* The manager cannot know yet that it was only one, and does not trust the current for a while. */
static bool is_after_wrong_reading(const struct rules *rules)
{
    return EXEMPT(after_wrong_reading,
                  has_failed(rules->world, ONE_READING_WRONG) &&
                      since(rules, rules->world->failure.at_ms) < 30 * SECOND_MS);
}

/* Rule 2 comes first where a manager cannot tell a charger from braking at all. */
static bool can_be_ended(const struct rules *rules)
{
    const struct world *world = rules->world;
    const bool input_stuck_off =
        EXEMPT(pin_stuck_off, has_failed(world, CHARGER_INPUT_STUCK) && !world->failure.variant);
    const bool has_input = world->build.has_charger_input && !rules->charging.was_ridden;
    const bool hidden =
        input_stuck_off || (EXEMPT(charger_failed_shunt, !has_input && shunt_has_failed(world)));

    return !has_failed(world, CHARGE_FET_WELDS) &&
           !(world->build.shared_port && world->intent.switched_on &&
             (rules->past.gate_on_at_ms > rules->past.switched_at_ms ||
              world->restarted_ms > rules->past.switched_at_ms) &&
             hidden);
}

/* A cell that collapses draws more and more from a charger that has reached its own voltage. */
static bool is_drawn_up(const struct world *world)
{
    return has_failed(world, CELL_DIES) && world->circuit.charger_a > 0 &&
           world->circuit.charger_a < world->build.charger_a &&
           world->circuit.charging_ms > KNOWN_CHARGER_MS;
}

static const char *check_end(struct rules *rules)
{
    const struct world *world = rules->world;
    const struct cells *cells = &world->cells;
    const struct past *past = &rules->past;

    rules->charging.was_ridden =
        world->intent.plugged_in &&
        (rules->charging.was_ridden ||
         (world->intent.demand_a < 0 && past->discharge_at_ms == world->now_ms));
    rules->charging.was_overruled =
        world->intent.plugged_in &&
        (rules->charging.was_overruled || rules->charging.was_ridden ||
         EXEMPT(pin_overruled_by_shunt, shunt_has_failed(world)) || is_after_wrong_reading(rules));
    /* A riding current overrules the input, and the manager must then guess too. */
    const bool overruled = rules->charging.was_overruled ||
                           EXEMPT(pin_caught_lying, has_failed(world, CHARGER_INPUT_STUCK));
    const bool guessed = world->build.shared_port && world->intent.switched_on &&
                         (!world->build.has_charger_input || overruled);
    const bool too_strong = world->circuit.charger_a > CHARGER_MAX_A;
    const bool charging =
        world->circuit.charger_a > CHARGING_A && can_be_ended(rules) &&
        !EXEMPT(strong_charger_guessed, guessed && has_failed(world, CHARGER_TOO_STRONG));
    /* Rule 2: a charger that is too strong may be hard braking under an input that is stuck. */
    const bool may_be_braking =
        EXEMPT(strong_charger_with_pin, world->build.shared_port && world->intent.switched_on &&
                                            has_failed(world, CHARGER_TOO_STRONG));
    /* A separate port need not guess, except to tell a charger that is too strong from a hill. */
    const bool strong_without_input =
        too_strong && world->intent.switched_on && !world->build.has_charger_input;
    const int32_t allowed_ms =
        guessed || may_be_braking || strong_without_input ? GUESSED_CHARGER_MS : KNOWN_CHARGER_MS;
    const double over_v = cells->highest_v - rules->figures->charge_end_v - VOLTAGE_ERROR_V;
    struct charging *rule = &rules->charging;

    /*
     * The manager starts afresh after a restart, a touch of the throttle, or a jolt in the current.
     */
    if (!world->intent.plugged_in ||
        EXEMPT(guess_after_restart,
               world->build.shared_port && world->restarted_ms == world->now_ms - STEP_MS) ||
        EXEMPT(guess_after_throttle, world->build.shared_port && world->intent.demand_a < 0) ||
        is_after_wrong_reading(rules) ||
        (EXEMPT(guess_after_jolt,
                guessed && (world->now_ms == world->failure.at_ms || is_drawn_up(world))))) {
        rule->strong_ms = rule->wrong_ms = rule->past_probing_ms = rule->over_end_ms = 0;
    }
    if (charging &&
        (cells->coldest_c < -TEMPERATURE_ERROR_C || cells->hottest_c > 45 + TEMPERATURE_ERROR_C) &&
        (rule->wrong_ms += STEP_MS) > allowed_ms) {
        return "rule 4: it was charged while too hot or too cold";
    }
    if (lasted(&rule->strong_ms, charging && too_strong) > allowed_ms) {
        return "rule 4: a charger that is too strong was not stopped";
    }
    if (lasted(&rule->over_end_ms, charging && over_v > 0) > allowed_ms) {
        return "rule 4: a charge did not end";
    }
    if (charging && over_v > PROBING_ABOVE_END_V && guessed &&
        (rule->past_probing_ms += STEP_MS) > allowed_ms) {
        return "rule 4: probing for the charger went on too far";
    }
    return NULL;
}

/* A pack that never charged would keep the rule, and be useless. */
static const char *check_start(struct rules *rules)
{
    const struct world *world = rules->world;
    const struct cells *cells = &world->cells;
    const bool sound =
        (world->failure.kind == NO_FAILURE || world->now_ms < world->failure.at_ms) &&
        !world->logged.any_latched;
    const bool wants_charge =
        cells->highest_v < rules->figures->charge_resume_v - VOLTAGE_ERROR_V &&
        cells->coldest_c > 10 + TEMPERATURE_ERROR_C && cells->hottest_c < 35 - TEMPERATURE_ERROR_C;

    return lasted(&rules->charging.refused_ms, sound && wants_charge && world->intent.plugged_in &&
                                                   world->circuit.charger_a < CHARGING_A) >
                   90 * SECOND_MS
               ? "rule 4: a sound pack was not charged"
               : NULL;
}

static const char *check_warning(struct rules *rules)
{
    const struct world *world = rules->world;
    /* A failed shunt has its own time to show, and a steady descent may look like a charger. */
    const bool can_tell =
        rules->past.ridden && world->manager_running && !is_after_wrong_reading(rules) &&
        !world->readings_lost && !EXEMPT(warning_failed_shunt, shunt_has_failed(world)) &&
        !EXEMPT(warning_like_charger,
                rules->past.like_charger_ms > 0 &&
                    (!world->build.has_charger_input || has_failed(world, CHARGER_INPUT_STUCK))) &&
        since(rules, rules->past.plugged_at_ms) > 12 * SECOND_MS;

    return lasted(&rules->charging.unwarned_ms,
                  can_tell && world->circuit.pack_a > 1 && !world->told.error &&
                      world->cells.highest_v > rules->figures->warning_v) > WARNING_MS
               ? "rule 4: a braking rider was not warned of a full pack"
               : NULL;
}

/* A charge that has ended shows 100 %, although it leaves room to brake. */
static const char *check_reported_full(struct rules *rules)
{
    const struct world *world = rules->world;
    const int32_t ended_ms = world->logged.charge_ended_ms;
    const int32_t began_ms = ended_ms - GUESSED_CHARGER_MS;

    rules->charging.full_at_ms =
        world->told.soc_percent >= 99 ? world->now_ms : rules->charging.full_at_ms;
    return ended_ms != 0 && since(rules, ended_ms) == RISE_TO_FULL_MS &&
                   world->failure.kind == NO_FAILURE && world->circuit.esc_running &&
                   world->restarted_ms < began_ms && rules->past.discharge_at_ms < began_ms &&
                   world->intent.plugged_in && world->told.discharge_a > 0 &&
                   rules->charging.full_at_ms < ended_ms
               ? "rule 4: a charge that has ended did not show as full"
               : NULL;
}

const char *check_charging(struct rules *rules)
{
    const char *broken = check_end(rules);

    broken = broken ? broken : check_start(rules);
    broken = broken ? broken : check_reported_full(rules);
    return broken ? broken : check_warning(rules);
}
