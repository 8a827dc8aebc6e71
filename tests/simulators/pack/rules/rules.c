#include "rules.h"

#include <math.h>
#include <stddef.h>

#define STANDING_A 0.3
#define THROTTLE_A 1.5
#define MIN_CHIP_TRIP_A 39
#define NEARLY_EMPTY_PERCENT 40 /* a count can be this far off, in the cold or on LiFePO4 */
#define FAR_APART_V 0.25
#define CLIPPING_SHIFT_V 1.9
#define DISCHARGE_MAX_C 75
#define MAX_LOSS_MS (8 * SECOND_MS)
#define CHIP_LOW_DELAY_MS (15 * SECOND_MS) /* its longest, on a clock that runs fast */

static const struct figures li_ion = {4.4, 2.0, 4.3, 4.25, 4.15, 4.0, 3.93, 2.5, 2.0};
static const struct figures lifepo4 = {3.9, 1.5, 3.75, 3.65, 3.55, 3.55, 3.38, 2.25, 1.5};

void rules_start(struct rules *rules, const struct world *world)
{
    *rules = (struct rules){
        world,
        world->cells.lifepo4 ? &lifepo4 : &li_ion,
        .past = {.cut_at_ms = LONG_AGO_MS,
                 .cut_justified_at_ms = LONG_AGO_MS,
                 .long_loss_at_ms = LONG_AGO_MS,
                 .discharge_at_ms = LONG_AGO_MS,
                 .throttle_at_ms = LONG_AGO_MS,
                 .plugged_at_ms = LONG_AGO_MS},
        .brakes = {.quiet_at_ms = LONG_AGO_MS},
        .no_fire = {.first_dead_at_ms = NEVER_MS},
        .truth = {.shown_at_ms = NEVER_MS, .named_at_ms = NEVER_MS},
    };
}

/* The gauge follows the emptiest cell. */
static double lowest_soc_percent(const struct cells *cells)
{
    double lowest = cells->soc_percent[0];

    for (unsigned cell = 1; cell < cells->count; cell++) {
        lowest = fmin(lowest, cells->soc_percent[cell]);
    }
    return lowest;
}

/* Rule 1, and the floors of voltage, current and heat. */
static bool justifies_cut(const struct rules *rules)
{
    const struct world *world = rules->world;
    const int32_t failed_ms = since(rules, world->failure.at_ms);
    /*
     * A reading at an open wire may be beyond the range, or not be told from an empty cell. At best
     * the pair's sum is known, and that leaves a doubt as large as the cells' spread.
     */
    const bool is_nearly_empty =
        lowest_soc_percent(&world->cells) < NEARLY_EMPTY_PERCENT &&
        (fabs(world->failure.size) > CLIPPING_SHIFT_V || !rules->truth.wire_has_shown ||
         world->cells.lowest_v - rules->figures->cut_off_v <
             world->cells.highest_v - world->cells.lowest_v);
    double hottest_c = world->cells.hottest_c;

    for (unsigned section = 0; section < SECTIONS; section++) { /* a thermistor lags */
        hottest_c = world->cells.thermistor_c[section] > hottest_c
                        ? world->cells.thermistor_c[section]
                        : hottest_c;
    }
    return world->cells.lowest_v < rules->figures->cut_off_v + VOLTAGE_ERROR_V ||
           world->circuit.pack_a < -MIN_CHIP_TRIP_A || hottest_c > DISCHARGE_MAX_C - 1 ||
           world->circuit.shorted || rules->past.lost_ms > MAX_LOSS_MS ||
           /* Exempt: a chip that resets opens its FETs, and so do its trips on an open wire. */
           (has_failed(world, CHIP_RESETS) && failed_ms < SECOND_MS) ||
           (has_failed(world, SENSE_WIRE_OPENS) &&
            ((failed_ms >= CHIP_LOW_DELAY_MS && has_low_alarm(world)) ||
             EXEMPT(unseen_cells_empty, is_nearly_empty) ||
             EXEMPT(wire_among_unequal_cells,
                    !rules->truth.wire_has_shown &&
                        world->cells.highest_v - world->cells.lowest_v > FAR_APART_V)));
}

static void remember(struct rules *rules)
{
    const struct world *world = rules->world;
    const struct circuit *circuit = &world->circuit;
    const int32_t now_ms = world->now_ms;
    struct past *past = &rules->past;

    if (world->intent.switched_on != past->was_switched_on) {
        past->switched_at_ms = now_ms;
    }
    past->gate_on_at_ms = sim_chip_discharge_on(&world->chip) ? now_ms : past->gate_on_at_ms;
    /* A FET that is on only for its diode makes no rider. */
    lasted(&past->driven_ms, world->intent.switched_on && world->manager_running &&
                                 past->gate_on_at_ms == now_ms && circuit->port_a < STANDING_A &&
                                 !(world->build.shared_port && world->intent.plugged_in));
    past->ridden = world->intent.switched_on &&
                   !EXEMPT(restart_with_output_off, world->restarted_ms > past->gate_on_at_ms) &&
                   (world->manager_running || past->gate_on_at_ms == now_ms) &&
                   (past->driven_ms > SECOND_MS || past->ridden);
    past->driven_at_ms = past->driven_ms > SECOND_MS ? now_ms : past->driven_at_ms;
    if (world->restarted_ms == now_ms - STEP_MS || past->lost_ms > 2 * SECOND_MS ||
        (has_failed(world, ONE_READING_WRONG) && failure_lasts(world))) {
        past->misread_at_ms = now_ms;
    }
    past->woke_at_ms = world->manager_running ? past->woke_at_ms : now_ms;
    if (past->ridden && past->was_conducting && !circuit->discharge_fet) {
        past->cut_at_ms = now_ms;
    }
    if (lasted(&past->lost_ms, world->readings_lost) > MAX_LOSS_MS) {
        past->long_loss_at_ms = now_ms;
    }
    past->cut_justified_at_ms = justifies_cut(rules) ? now_ms : past->cut_justified_at_ms;
    past->discharge_at_ms = circuit->pack_a < -STANDING_A ? now_ms : past->discharge_at_ms;
    past->throttle_at_ms = circuit->pack_a < -THROTTLE_A ? now_ms : past->throttle_at_ms;
    past->no_inflow_at_ms = circuit->pack_a < STANDING_A ? now_ms : past->no_inflow_at_ms;
    past->plugged_at_ms = world->intent.plugged_in ? now_ms : past->plugged_at_ms;
    lasted(&past->like_charger_ms, is_braking_steadily(world) && world->intent.demand_a > 0.1 &&
                                       circuit->pack_a < CHARGER_MAX_A);
}

const char *rules_check(struct rules *rules)
{
    static const char *(*const checks[])(struct rules *) = {
        check_no_fire, check_brakes, check_no_surprise, check_charging, check_truth};
    const char *broken = NULL;

    remember(rules);
    for (size_t rule = 0; !broken && rule < sizeof checks / sizeof *checks; rule++) {
        broken = checks[rule](rules);
    }
    rules->past.was_switched_on = rules->world->intent.switched_on;
    rules->past.was_conducting = rules->world->circuit.discharge_fet;
    return broken;
}
