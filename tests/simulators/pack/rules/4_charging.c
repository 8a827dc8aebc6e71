/* Rule 4: a charge ends, and leaves room to brake. */
#include "rules.h"

#include <stddef.h>

#define CHARGING_A 0.2
#define KNOWN_CHARGER_MS (15 * SECOND_MS)
#define GUESSED_CHARGER_MS (300 * SECOND_MS)
#define PROBING_ABOVE_END_V 0.05
#define WARNING_MS (2 * SECOND_MS)

/* Rule 2 comes first where a manager cannot tell a charger from braking at all. */
static bool can_be_ended(const struct world *world)
{
    const bool input_stuck_off = has_failed(world, CHARGER_INPUT_STUCK) && !world->failure.variant;
    const bool hidden = world->build.has_charger_input ? input_stuck_off : shunt_has_failed(world);

    return !has_failed(world, CHARGE_FET_WELDS) && !world->readings_lost &&
           !(world->build.shared_port && world->intent.switched_on && hidden);
}

static const char *check_end(struct rules *rules)
{
    const struct world *world = rules->world;
    const struct cells *cells = &world->cells;
    const struct past *past = &rules->past;
    const bool charging = world->circuit.charger_a > CHARGING_A && can_be_ended(world);
    /* A riding current overrules the input, and the manager must then guess too. */
    const bool overruled = since(rules, past->throttle_at_ms) < 2 * GUESSED_CHARGER_MS ||
                           has_failed(world, CHARGER_INPUT_STUCK);
    const bool guessed = world->build.shared_port && world->intent.switched_on &&
                         (!world->build.has_charger_input || overruled);
    const int32_t allowed_ms = guessed ? GUESSED_CHARGER_MS : KNOWN_CHARGER_MS;
    const double over_v = cells->highest_v - rules->figures->charge_end_v - VOLTAGE_ERROR_V;
    struct charging *rule = &rules->charging;

    /* The manager starts afresh after a restart, and after a touch of the throttle. */
    if (!world->intent.plugged_in || world->restarted_ms == world->now_ms - STEP_MS ||
        past->discharge_at_ms == world->now_ms) {
        rule->wrong_ms = rule->past_probing_ms = rule->over_end_ms = 0;
    }
    if (charging &&
        (cells->coldest_c < -TEMPERATURE_ERROR_C || cells->hottest_c > 45 + TEMPERATURE_ERROR_C) &&
        (rule->wrong_ms += STEP_MS) > allowed_ms) {
        return "rule 4: it was charged while too hot or too cold";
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
    const bool can_tell = world->manager_running && !world->readings_lost &&
                          !shunt_has_failed(world) && rules->past.like_charger_ms == 0 &&
                          !has_failed(world, CHARGER_INPUT_STUCK) &&
                          !has_failed(world, SENSE_WIRE_OPENS) &&
                          since(rules, rules->past.plugged_at_ms) > 12 * SECOND_MS;

    return lasted(&rules->charging.unwarned_ms,
                  can_tell && world->circuit.pack_a > 1 && !world->told.error &&
                      world->cells.highest_v > rules->figures->warning_v) > WARNING_MS
               ? "rule 4: a braking rider was not warned of a full pack"
               : NULL;
}

const char *check_charging(struct rules *rules)
{
    const char *broken = check_end(rules);

    broken = broken ? broken : check_start(rules);
    return broken ? broken : check_warning(rules);
}
