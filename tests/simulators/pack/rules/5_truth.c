/* Rule 5: the truth is told. */
#include "rules.h"

#include <math.h>
#include <stddef.h>

#define DEADLINE_MS (60 * SECOND_MS)
#define SWING_A 8.0
#define SWINGS_TO_SHOW 4
#define LIKE_WELD_MS (44 * SECOND_MS)
#define THERMISTOR_MAX_C 118
#define CLOSE_CELLS_V 0.25
#define RUINED_SPREAD_V 0.8
#define LEAK_A 1.5
#define LOWERED_A 12.0

static double spread_v(const struct world *world)
{
    return world->cells.highest_v - world->cells.lowest_v;
}

/* A shunt shows its failure when the true current swings, so that the voltages move with it. */
static bool shunt_shows(struct rules *rules)
{
    const struct world *world = rules->world;
    struct truth *rule = &rules->truth;

    if (since(rules, rule->sampled_at_ms) >= SECOND_MS) {
        if (fabs(world->circuit.pack_a - rule->sampled_a) > SWING_A &&
            since(rules, rule->swing_at_ms) > 5 * SECOND_MS) {
            rule->swings = since(rules, rule->swing_at_ms) < DEADLINE_MS ? rule->swings + 1 : 1;
            rule->swing_at_ms = world->now_ms;
        }
        rule->sampled_at_ms = world->now_ms;
        rule->sampled_a = world->circuit.pack_a;
    }
    return rule->swings >= SWINGS_TO_SHOW;
}

/* A weld shows when current passes a FET that is off, or when the firmware's output stays up. */
static bool weld_shows(struct rules *rules)
{
    const struct world *world = rules->world;
    const struct circuit *circuit = &world->circuit;
    int32_t *showing_ms = &rules->truth.showing_ms;

    if (world->failure.kind == DISCHARGE_FET_WELDS) {
        const bool welded = circuit->discharge_fet && !sim_chip_discharge_on(&world->chip);

        return world->build.firmware &&
                       !EXEMPT(dividers_unknown,
                               world->restarted_ms > rules->past.driven_at_ms ||
                                   rules->past.driven_at_ms < rules->past.woke_at_ms)
                   ? lasted(showing_ms, welded && circuit->port_a <= 0) > 25 * SECOND_MS
                   : lasted(showing_ms, welded && circuit->pack_a < -LEAK_A) > 10 * SECOND_MS;
    }
    const bool welded = circuit->charge_fet && !sim_chip_charge_on(&world->chip);

    return world->build.shared_port
               ? lasted(showing_ms, welded && circuit->pack_a > LEAK_A) >
                     (EXEMPT(weld_shows_late, world->restarted_ms > rules->past.no_inflow_at_ms)
                          ? 35
                          : 10) *
                         SECOND_MS
               : lasted(showing_ms, welded && circuit->charger_a > LEAK_A) >
                     (EXEMPT(weld_shows_late,
                             !world->build.has_charger_input && world->intent.switched_on)
                          ? LIKE_CHARGER_MS
                          : 50 * SECOND_MS);
}

/* Returns whether the log has named the part that failed, or NULL if the rule asks for no name. */
static const bool *name_of_failure(struct rules *rules, bool *shows)
{
    const struct world *world = rules->world;
    const struct logged_faults *logged = &world->logged;

    *shows = true;
    switch (world->failure.kind) {
    case THERMISTOR_BREAKS:
        return &logged->thermistor;
    case SENSE_WIRE_OPENS: /* cells that are far apart can cancel the shift */
        *shows = lasted(&rules->truth.showing_ms,
                        !EXEMPT(wire_among_unequal_cells, spread_v(world) >= CLOSE_CELLS_V)) >
                 8 * SECOND_MS;
        rules->truth.wire_has_shown |= *shows && !logged->dead_cell;
        return &logged->sense_wire;
    case SHUNT_REVERSED:
    case SHUNT_DEAD:
    case SHUNT_STUCK:
        *shows = shunt_shows(rules);
        return EXEMPT(stuck_named_weld, logged->welded_fet) ? &logged->welded_fet : &logged->shunt;
    case CHARGE_FET_WELDS:
    case DISCHARGE_FET_WELDS:
        *shows = weld_shows(rules);
        return EXEMPT(weld_named_shunt, logged->shunt) ? &logged->shunt : &logged->weld_latched;
    case CHIP_RESETS:
        *shows = world->now_ms == world->failure.at_ms && rules->past.was_conducting;
        return &logged->chip_reset;
    default:
        return NULL;
    }
}

static const char *check_failure_is_named(struct rules *rules)
{
    const struct world *world = rules->world;
    struct truth *rule = &rules->truth;
    bool shows;
    const bool *named =
        world->now_ms >= world->failure.at_ms ? name_of_failure(rules, &shows) : NULL;

    if (!named) {
        return NULL;
    }
    /* A manager that restarts or sleeps has lost what it had seen so far. */
    if (!*named &&
        (EXEMPT(naming_after_restart,
                !world->manager_running || since(rules, world->restarted_ms) < 4 * SECOND_MS))) {
        rule->shown_at_ms = NEVER_MS;
        rule->showing_ms = 0;
        rule->swings = 0;
    } else if (shows && rule->shown_at_ms == NEVER_MS) {
        rule->shown_at_ms = world->now_ms;
    }
    if (*named && rule->named_at_ms == NEVER_MS) {
        rule->named_at_ms = world->now_ms;
    }
    if (!*named) {
        return since(rules, rule->shown_at_ms) > DEADLINE_MS ? "rule 5: a failed part was not named"
                                                             : NULL;
    }
    /* A chip's reset is over at once. Every other part stays failed, and must end the ride. */
    const bool heard = world->circuit.esc_running && world->manager_running;
    rule->error_told |= world->told.error || !heard;
    if (since(rules, rule->named_at_ms) > 2 * SECOND_MS && !rule->error_told) {
        return "rule 5: a failed part did not get the error state";
    }
    if (lasted(&rule->no_error_ms,
               world->failure.kind != CHIP_RESETS && heard &&
                   (!world->told.error || world->told.discharge_a > LOWERED_A)) > DEADLINE_MS) {
        return "rule 3: a failed part did not lower the limits and keep the error state";
    }
    return NULL;
}

static const char *check_no_other_is_named(struct rules *rules)
{
    const struct world *world = rules->world;
    const struct logged_faults *logged = &world->logged;
    const bool welded =
        has_failed(world, CHARGE_FET_WELDS) || has_failed(world, DISCHARGE_FET_WELDS);
    struct truth *rule = &rules->truth;

    rule->was_beyond_range |=
        EXEMPT(thermistor_beyond_range,
               world->cells.hottest_c > THERMISTOR_MAX_C); /* behind a welded FET */
    if (logged->thermistor && !has_failed(world, THERMISTOR_BREAKS) && !rule->was_beyond_range) {
        return "rule 5: a sound thermistor was blamed";
    }
    /* Exempt: in a pack that has been ruined, two true neighbours can be as far apart. */
    rule->was_ruined |= spread_v(world) > RUINED_SPREAD_V ||
                        world->cells.highest_v > rules->figures->fire_high_v + RUINED_SPREAD_V / 2;
    if (logged->sense_wire && !has_failed(world, SENSE_WIRE_OPENS) &&
        !EXEMPT(wire_in_ruined_pack, rule->was_ruined)) {
        return "rule 5: a sound sense wire was blamed";
    }
    /* Exempt: a smooth descent looks like a charger that passes the charge FET. */
    const bool looks_like_leak =
        rules->past.like_charger_ms >=
        (EXEMPT(descent_under_stuck_pin, has_failed(world, CHARGER_INPUT_STUCK)) ? LIKE_WELD_MS
         : world->build.has_charger_input                                        ? NEVER_MS
                                                                                 : LIKE_CHARGER_MS);
    /* Exempt: a current that has not changed since a restart may be a weld's or a stuck reading. */
    if (logged->shunt && !rule->shunt_blamed && !shunt_has_failed(world) && !looks_like_leak &&
        !EXEMPT(weld_named_shunt, welded && (since(rules, world->restarted_ms) < DEADLINE_MS ||
                                             world->restarted_ms > rules->past.no_inflow_at_ms))) {
        return "rule 5: a sound shunt was blamed";
    }
    /* Exempt: so may a reading that has stuck and has not shown it yet. Either name latches. */
    if (logged->welded_fet && !rule->fet_blamed && !welded && !looks_like_leak &&
        !EXEMPT(stuck_named_weld,
                has_failed(world, SHUNT_STUCK) && since(rules, rule->shown_at_ms) < DEADLINE_MS)) {
        return "rule 5: a sound FET was blamed";
    }
    rule->shunt_blamed = logged->shunt;
    rule->fet_blamed = logged->welded_fet;
    return logged->chip_reset && !has_failed(world, CHIP_RESETS) ? "rule 5: a sound chip was blamed"
                                                                 : NULL;
}

/* Far from every limit, a lost reading or a restart changes nothing that the ESC is told. */
static const char *check_nothing_changes(struct rules *rules)
{
    const struct world *world = rules->world;
    const struct cells *cells = &world->cells;
    const enum failure_kind kind = world->failure.kind;
    const bool harmless = kind == NO_FAILURE || kind == ONE_READING_LOST ||
                          kind == SOME_READINGS_LOST || world->now_ms < world->failure.at_ms;
    const bool comfortable =
        harmless && world->circuit.discharge_fet && world->circuit.esc_running &&
        !world->logged.any_latched && cells->lowest_v > rules->figures->cut_off_v + 0.6 &&
        cells->highest_v < rules->figures->warning_v - 0.05 && cells->coldest_c > 12 &&
        cells->hottest_c < 33 && since(rules, rules->past.cut_justified_at_ms) > DEADLINE_MS;
    struct truth *rule = &rules->truth;
    const bool told_less = rule->last_told.soc_percent - world->told.soc_percent > 3 ||
                           rule->last_told.discharge_a - world->told.discharge_a > 2 ||
                           rule->last_told.braking_a - world->told.braking_a > 2;

    rule->last_told = world->told;
    lasted(&rule->steady_ms, world->intent.steady);
    if (lasted(&rule->comfortable_ms, comfortable) < 30 * SECOND_MS) {
        return NULL;
    }
    /* Exempt: without an input, five steady minutes look like a charger that is too strong. */
    if (world->told.error &&
        !EXEMPT(descent_like_strong_charger,
                rule->steady_ms > LIKE_CHARGER_MS && !world->build.has_charger_input)) {
        return "rule 5: a sound pack reported an error";
    }
    return rules->past.lost_ms > 10 * STEP_MS && rules->past.lost_ms < SECOND_MS / 2 && told_less &&
                   since(rules, world->restarted_ms) > 4 * SECOND_MS
               ? "rule 5: a lost reading lowered the charge or a limit"
               : NULL;
}

const char *check_truth(struct rules *rules)
{
    const char *broken = check_failure_is_named(rules);

    broken = broken ? broken : check_no_other_is_named(rules);
    return broken ? broken : check_nothing_changes(rules);
}
