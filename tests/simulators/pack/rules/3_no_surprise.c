/* Rule 3: no surprise. */
#include "rules.h"

#include <math.h>
#include <stddef.h>

#define JUSTIFIED_MS (5 * SECOND_MS) /* how long ago the cause of a cut may have been */
#define FULL_DRIVE_A 35.0
#define RISE_MS (5 * SECOND_MS)
#define SWITCH_ON_MS (8 * SECOND_MS)
#define CUT_MS (4 * SECOND_MS)
#define WINDOW_MS (10 * SECOND_MS)
#define GAUGE_CORRECTION_PERCENT 6
#define EMPTY_OFF_MS (600 * SECOND_MS)
#define IN_USE_A 1.0
#define EMPTY_V 3.3
#define NEARLY_EMPTY_V 3.5

static const char *check_cut_and_return(struct rules *rules)
{
    const struct world *world = rules->world;
    const struct past *past = &rules->past;
    const bool conducting = world->circuit.discharge_fet;
    struct no_surprise *rule = &rules->no_surprise;

    if (!past->ridden) {
        rule->awaiting_return = rule->drive_returned = false;
        return NULL;
    }
    if (past->cut_at_ms == world->now_ms) {
        /* A FET that closed only to spare its diode gave no drive, and may open again. */
        if (rule->drive_returned && since(rules, past->cut_justified_at_ms) > JUSTIFIED_MS) {
            return "rule 3: the power was cut without a reason";
        }
        rule->awaiting_return = true;
        rule->drive_returned = false;
    }
    /* A cut that comes during braking leaves the FET on for its diode. */
    rule->drive_returned &=
        world->told.discharge_a > 0 || past->cut_justified_at_ms != world->now_ms;
    if (conducting && !past->was_conducting) {
        rule->closed_at_ms = world->now_ms;
    }
    if (!conducting || !world->circuit.esc_running) {
        return NULL;
    }
    /* Exempt: a manager that restarts with the output on cannot know that it was cut before. */
    if (EXEMPT(cut_before_restart, world->restarted_ms >= rule->closed_at_ms) ||
        since(rules, rule->closed_at_ms) > RISE_MS) {
        rule->awaiting_return = false;
    }
    if (rule->awaiting_return && since(rules, rule->closed_at_ms) > 50 &&
        world->told.discharge_a >
            FULL_DRIVE_A * (since(rules, rule->closed_at_ms) + 250) / RISE_MS) {
        return "rule 3: the drive came back suddenly after a cut";
    }
    rule->drive_returned |= world->told.discharge_a > 0 && since(rules, rule->closed_at_ms) > 50;
    return NULL;
}

static bool is_lowest_at_wire(const struct world *world)
{
    const struct cells *cells = &world->cells;
    const double current_a = world->circuit.pack_a;
    const unsigned first = world->failure.where;

    return fmin(cell_v(cells, first, current_a), cell_v(cells, first + 1, current_a)) <
           cells->lowest_v + VOLTAGE_ERROR_V;
}

/* The floor of voltage holds too, and the limit falls before it cuts. */
static const char *check_floors(struct rules *rules)
{
    const struct world *world = rules->world;
    const bool watched =
        world->manager_running && since(rules, world->restarted_ms) > SECOND_MS &&
        !EXEMPT(floor_unread, world->readings_lost) &&
        !EXEMPT(floor_open_wire, has_failed(world, SENSE_WIRE_OPENS) && is_lowest_at_wire(world)) &&
        !has_failed(world, DISCHARGE_FET_WELDS);
    const bool driving = watched && world->circuit.pack_a < -1;
    const bool is_low = world->cells.lowest_v < rules->figures->cut_off_v - VOLTAGE_ERROR_V;
    struct no_surprise *rule = &rules->no_surprise;

    if (lasted(&rule->low_ms, driving && is_low) >
        CUT_MS + (EXEMPT(floor_failed_shunt, shunt_has_failed(world)) ? 10 * SECOND_MS : 0)) {
        return "rule 3: the floor of voltage did not cut";
    }
    return rule->low_ms > 2500 && world->told.discharge_a > FULL_DRIVE_A / 2
               ? "rule 3: a cut came without a warning"
               : NULL;
}

/* A pack that refused everything would be safe, and useless. */
static bool is_fit_to_ride(const struct rules *rules)
{
    const struct world *world = rules->world;

    return (world->failure.kind == NO_FAILURE || world->failure.kind == ONE_READING_LOST ||
            world->failure.kind == SOME_READINGS_LOST || world->now_ms < world->failure.at_ms) &&
           !world->intent.plugged_in && !world->logged.any_latched && !world->logged.welded_fet &&
           since(rules, rules->past.cut_justified_at_ms) > 60 * SECOND_MS &&
           world->cells.hottest_c < 62 &&
           world->cells.lowest_v > rules->figures->cut_off_v + 0.15 &&
           world->cells.highest_v < rules->figures->braking_max_v &&
           since(rules, world->restarted_ms) > 2 * SWITCH_ON_MS;
}

static const char *check_switch_on(struct rules *rules)
{
    const struct world *world = rules->world;
    const int32_t switched_ms = since(rules, rules->past.switched_at_ms);
    struct no_surprise *rule = &rules->no_surprise;

    if (!world->intent.switched_on) {
        rule->was_unfit_at_switch_on =
            is_named_unfit(world) && !sim_chip_discharge_on(&world->chip);
        return NULL;
    }
    /* Exempt: a restart cannot tell a FET that is on for its diode from one that drives. */
    rule->was_unfit_at_switch_on &=
        !EXEMPT(diode_at_restart,
                world->restarted_ms > rule->closed_at_ms && sim_chip_discharge_on(&world->chip));
    if (rule->was_unfit_at_switch_on && sim_chip_discharge_on(&world->chip) &&
        world->told.discharge_a > 0) {
        return "rule 3: it switched on although a part has failed";
    }
    if (switched_ms == SWITCH_ON_MS && rules->past.gate_on_at_ms <= rules->past.switched_at_ms &&
        is_fit_to_ride(rules)) {
        return "rule 3: a sound pack did not switch on";
    }
    return NULL;
}

/* The reported charge of a nearly full pack falls only as fast as the pack is drained. */
static const char *check_reported_charge(struct rules *rules)
{
    const struct world *world = rules->world;
    const struct cells *cells = &world->cells;
    const bool cut_is_near = since(rules, rules->past.cut_justified_at_ms) < JUSTIFIED_MS ||
                             rules->past.lost_ms > 5 * SECOND_MS;
    const bool judged =
        cells->highest_v > rules->figures->charge_resume_v + VOLTAGE_ERROR_V &&
        sim_chip_discharge_on(&world->chip) && world->told.discharge_a > 0 && !cut_is_near &&
        since(rules, rules->past.switched_at_ms) > SWITCH_ON_MS &&
        !EXEMPT(charge_after_restart, since(rules, world->restarted_ms) <= 4 * SECOND_MS);
    struct no_surprise *rule = &rules->no_surprise;

    if (lasted(&rule->full_ms, judged) < SECOND_MS ||
        since(rules, rule->window_at_ms) > WINDOW_MS) {
        rule->window_at_ms = world->now_ms;
        rule->window_soc_percent = world->told.soc_percent;
        rule->window_ah = 0;
    }
    rule->window_ah -= world->circuit.pack_a < 0 ? world->circuit.pack_a * STEP_S / 3600 : 0;
    if (rule->window_soc_percent - world->told.soc_percent >
        (EXEMPT(gauge_corrects_itself, true) ? GAUGE_CORRECTION_PERCENT : 1) +
            200 * rule->window_ah / cells->capacity_ah[0]) {
        return "rule 3: the reported charge was lowered on a nearly full pack";
    }
    return NULL;
}

/* The firmware spares its cells by switching off, but only an empty pack that nobody uses. */
static const char *check_empty_switch_off(struct rules *rules)
{
    const struct world *world = rules->world;
    const bool is_idle = world->build.firmware && world->circuit.pack_a > -IN_USE_A - 0.3;
    struct no_surprise *rule = &rules->no_surprise;

    if (world->logged.emptied_off_ms > 0 && since(rules, world->logged.emptied_off_ms) == STEP_MS &&
        world->circuit.discharge_fet &&
        (rule->idle_ms < EMPTY_OFF_MS - 10 * SECOND_MS || world->cells.lowest_v > NEARLY_EMPTY_V)) {
        return "rule 3: it switched itself off while it was in use, or not empty";
    }
    lasted(&rule->idle_ms, is_idle);
    return lasted(&rule->idle_and_empty_ms,
                  world->build.firmware && fabs(world->circuit.pack_a) < IN_USE_A / 2 &&
                      world->cells.lowest_v < EMPTY_V && world->intent.switched_on &&
                      world->manager_running && !world->intent.plugged_in &&
                      world->failure.kind == NO_FAILURE &&
                      since(rules, world->restarted_ms) > STEP_MS) > EMPTY_OFF_MS + 30 * SECOND_MS
               ? "rule 3: an empty pack went on draining its cells"
               : NULL;
}

const char *check_no_surprise(struct rules *rules)
{
    const char *broken = check_cut_and_return(rules);

    broken = broken ? broken : check_floors(rules);
    broken = broken ? broken : check_switch_on(rules);
    broken = broken ? broken : check_empty_switch_off(rules);
    return broken ? broken : check_reported_charge(rules);
}
