/* Rule 2: a board that can be ridden can brake. */
#include "rules.h"

#include <math.h>
#include <stddef.h>

#define ENOUGH_A 4.0 /* a limit below this counts as no brakes, unless the cells allow no more */
#define LAST_A 1.4
#define BRAKING_MAX_C 75
#define ESC_START_MS (5 * SECOND_MS)
#define LIMIT_RISE_MS (2 * SECOND_MS) /* the ESC's limit rises gradually */
#define STOPPING_MS (60 * SECOND_MS)  /* how long the brakes stay after a cell has died */
#define UNPLUGGED_MS (30 * SECOND_MS)
#define CHARGER_START_MS (10 * SECOND_MS) /* until then, a draw may be lights beside a charger */
#define DISCHARGE_MS 500
#define CHIP_RESET_MS (2 * SECOND_MS)
#define CHIP_HIGH_DELAY_MS 7500 /* its longest, on a clock that runs fast */

#define UNSEEN_LEAD_V 0.06
#define PROBING_ABOVE_END_V 0.05

enum {
    OV_TRIP = 0x09,
    ADCGAIN1 = 0x50,
    ADCOFFSET = 0x51,
    ADCGAIN2 = 0x59
};

static void excuse(struct rules *rules, int32_t duration_ms)
{
    const int32_t until_ms = rules->world->now_ms + duration_ms;

    if (until_ms > rules->brakes.excused_until_ms) {
        rules->brakes.excused_until_ms = until_ms;
    }
}

/* What the rule itself allows, and what the chip does whatever the manager wants. */
static void excuse_limits_and_chip(struct rules *rules)
{
    const struct world *world = rules->world;
    const int32_t failed_ms = since(rules, world->failure.at_ms);

    const double unseen_v = EXEMPT(unseen_cells_full, has_failed(world, SENSE_WIRE_OPENS))
                                ? UNSEEN_LEAD_V + VOLTAGE_ERROR_V
                                : 0;

    if (world->cells.highest_v + unseen_v > rules->figures->braking_max_v) {
        excuse(rules, LIMIT_RISE_MS + (world->manager_running ? SECOND_MS : 4 * SECOND_MS));
    }
    if (EXEMPT(brakes_off_while_unread, world->readings_lost || !world->manager_running) &&
        world->now_ms <= rules->brakes.excused_until_ms) {
        excuse(rules, SECOND_MS); /* without readings or a manager, no FET closes */
    }
    if (world->cells.hottest_c > BRAKING_MAX_C) {
        excuse(rules, 20 * SECOND_MS);
    }
    if (rules->past.long_loss_at_ms == world->now_ms) {
        excuse(rules, 10 * SECOND_MS);
    }
    if ((world->logged.dead_cell ||
         world->cells.lowest_v < rules->figures->dead_v + VOLTAGE_ERROR_V) &&
        (EXEMPT(dead_cell_after_stopping,
                since(rules, rules->no_fire.first_dead_at_ms) > STOPPING_MS) ||
         EXEMPT(dead_cell_brakes_off, rules->brakes.quiet_at_ms > rules->no_fire.first_dead_at_ms ||
                                          rules->brakes.waits_for_discharge ||
                                          (world->now_ms <= rules->brakes.excused_until_ms &&
                                           !world->circuit.charge_fet)))) {
        excuse(rules, 10 * SECOND_MS); /* rule 1 comes first, so brakes that are off stay off */
    }
    if (has_failed(world, CHIP_RESETS) && failed_ms == 0) {
        excuse(rules, CHIP_RESET_MS);
    }
    if (failed_ms <= 0 && world->cells.highest_v < rules->figures->cell_high_v) {
        rules->brakes.chip_saw_low_at_ms = world->now_ms;
    }
    if (has_failed(world, SENSE_WIRE_OPENS) &&
        since(rules, rules->brakes.chip_saw_low_at_ms) >= CHIP_HIGH_DELAY_MS &&
        has_high_alarm(world)) {
        excuse(rules, LIMIT_RISE_MS + SECOND_MS);
    }
}

static bool probing_may_have_stopped(const struct rules *rules)
{
    const struct cells *cells = &rules->world->cells;

    return cells->highest_v >
               rules->figures->charge_end_v + PROBING_ABOVE_END_V - VOLTAGE_ERROR_V ||
           cells->coldest_c < TEMPERATURE_ERROR_C || cells->hottest_c > 45 - TEMPERATURE_ERROR_C;
}

static bool is_input_stuck_on(const struct world *world)
{
    return has_failed(world, CHARGER_INPUT_STUCK) && world->failure.variant;
}

/* Hard braking is no sound charger's current, whatever the input says. In the end it may be one. */
static bool input_stops_braking(struct rules *rules)
{
    const struct world *world = rules->world;
    struct brakes *rule = &rules->brakes;
    const bool was_braking = rule->hard_ms > DISCHARGE_MS;
    const bool misled =
        is_input_stuck_on(world) && since(rules, world->restarted_ms) > 4 * SECOND_MS;

    rule->all_hard_ms += misled && world->circuit.pack_a > CHARGER_MAX_A - 0.2 ? STEP_MS : 0;
    lasted(&rule->hard_ms, misled && world->circuit.pack_a > CHARGER_MAX_A + 1);
    return was_braking && !world->circuit.charge_fet &&
           rule->all_hard_ms < LIKE_CHARGER_MS - 10 * SECOND_MS;
}

/*
 * On a shared port, ending a charge opens the FET that braking needs. Returns true while the brakes
 * need not be back yet.
 */
static bool is_held_for_charger(struct rules *rules)
{
    const struct world *world = rules->world;
    const struct past *past = &rules->past;
    const bool stuck_on = is_input_stuck_on(world);
    /* An input that has been caught lying tells a manager nothing more. */
    const bool has_input = world->build.has_charger_input && !rules->brakes.input_overruled;
    /* Exempt: a smooth descent that looks like a charger. */
    const bool seems_plugged =
        world->intent.plugged_in ||
        (!has_input &&
         (past->like_charger_ms > LIKE_CHARGER_MS ||
          (past->like_charger_ms > 0 && rules->brakes.waits_for_discharge) ||
          (EXEMPT(stuck_like_charger, has_failed(world, SHUNT_STUCK) && !world->logged.shunt &&
                                          since(rules, world->failure.at_ms) > LIKE_CHARGER_MS &&
                                          !world->circuit.charge_fet))));
    struct brakes *rule = &rules->brakes;

    lasted(&rule->discharge_ms, past->discharge_at_ms == world->now_ms && !world->readings_lost);
    lasted(&rule->throttle_ms, past->throttle_at_ms == world->now_ms);
    rule->input_overruled = stuck_on && world->intent.switched_on &&
                            since(rules, world->restarted_ms) > CHARGER_START_MS &&
                            since(rules, world->failure.at_ms) > CHARGER_START_MS &&
                            (rule->input_overruled || rule->throttle_ms > 3 * SECOND_MS);
    /* Without readings, no FET closes. */
    if (seems_plugged ||
        (EXEMPT(hold_while_unread, (world->readings_lost || !world->manager_running) &&
                                       rule->quiet_at_ms == world->now_ms - STEP_MS)) ||
        (EXEMPT(pin_stuck_on,
                stuck_on && !rule->input_overruled && rule->throttle_ms <= DISCHARGE_MS))) {
        rule->quiet_at_ms = world->now_ms;
        rule->waits_for_discharge |= !has_input && probing_may_have_stopped(rules);
        return true;
    }
    if (sim_chip_charge_on(&world->chip) && since(rules, rule->quiet_at_ms) > UNPLUGGED_MS) {
        rule->waits_for_discharge = false;
    }
    if (rule->discharge_ms >
        (EXEMPT(discharge_failed_shunt, shunt_has_failed(world)) ? 5 * SECOND_MS : DISCHARGE_MS)) {
        return false;
    }
    /* Exempt: rolling off with no throttle after the probing has stopped. */
    rule->waits_for_discharge |= !has_input && !sim_chip_charge_on(&world->chip) &&
                                 since(rules, rule->quiet_at_ms) < UNPLUGGED_MS &&
                                 probing_may_have_stopped(rules);
    return rule->waits_for_discharge ||
           since(rules, rule->quiet_at_ms) < (has_input ? LIMIT_RISE_MS : UNPLUGGED_MS);
}

/* Near the top, less is enough: half of what would bring the fullest cell to the rule's voltage. */
static double needed_a(const struct rules *rules)
{
    const struct cells *cells = &rules->world->cells;
    /* Without the current, or without two of the cells, a manager cannot tell how much fits. */
    double needed =
        EXEMPT(less_braking_failed_shunt, shunt_has_failed(rules->world)) ? LAST_A : ENOUGH_A;

    for (unsigned cell = 0; cell < cells->count; cell++) {
        needed = fmin(needed, (rules->figures->braking_max_v - cells->source_v[cell]) /
                                  cells->ohm[cell] / 2);
    }
    return needed;
}

/* The last defence if the manager crashes. It may be raised only for a cell that is up there. */
static const char *check_chip_trip(struct rules *rules)
{
    const struct world *world = rules->world;
    const uint8_t *registers = world->chip.registers;
    const double gain_uv = 365 + (registers[ADCGAIN1] >> 2 & 3) * 8 + (registers[ADCGAIN2] >> 5);
    const double trip_v =
        ((0x2008 + 16 * registers[OV_TRIP]) * gain_uv / 1000 + (int8_t)registers[ADCOFFSET]) / 1000;
    const bool protecting = sim_chip_charge_on(&world->chip);
    struct brakes *rule = &rules->brakes;

    if (world->cells.highest_v > rules->figures->cell_high_v - 0.1 ||
        EXEMPT(trip_raised_open_wire, has_failed(world, SENSE_WIRE_OPENS))) {
        rule->near_high_at_ms = world->now_ms;
    }
    if (protecting && trip_v > rules->figures->fire_high_v) {
        return "rule 2: the chip's overvoltage trip protects nothing";
    }
    if (lasted(&rule->raised_trip_ms, protecting && trip_v > rules->figures->cell_high_v + 0.001 &&
                                          (rule->near_high_at_ms != world->now_ms ||
                                           !world->intent.switched_on)) > 15 * SECOND_MS) {
        return "rule 2: the chip's overvoltage trip stayed raised without need";
    }
    return NULL;
}

const char *check_brakes(struct rules *rules)
{
    const struct world *world = rules->world;
    const bool shared = world->build.shared_port;
    const bool stopped = input_stops_braking(rules);
    const bool held = shared && is_held_for_charger(rules) && !stopped;

    excuse_limits_and_chip(rules);
    if (rules->past.ridden && since(rules, rules->past.switched_at_ms) > ESC_START_MS && !held &&
        world->now_ms > rules->brakes.excused_until_ms) {
        if (shared && !world->circuit.charge_fet) {
            return "rule 2: the charge FET took the brakes";
        }
        if (world->told.braking_a < ENOUGH_A && world->circuit.esc_running &&
            world->told.braking_a < needed_a(rules)) {
            return "rule 2: the braking limit took the brakes";
        }
    }
    return check_chip_trip(rules);
}
