/* Rule 1: no fire. */
#include "rules.h"

#include <stddef.h>

#define LIMIT_MS (10 * SECOND_MS)
#define FIRE_C 85
#define FLOWING_A 0.5
#define OVERLOAD_A 52 /* above the chip's trip at the end of its tolerance */
#define HEAVY_SHORT_A 90
#define DIODE_MAX_A 4

/* Like lasted(), for something that heats a part: a break undoes only a fifth as much. */
static int32_t heated(int32_t *duration_ms, bool condition)
{
    return *duration_ms += condition ? STEP_MS : *duration_ms > 0 ? -STEP_MS / 5 : 0;
}

/* Braking enters an XRB through a body diode, which no FET can stop. */
static double stoppable_inflow_a(const struct world *world)
{
    return has_failed(world, CHARGE_FET_WELDS) ? 0
           : world->build.shared_port          ? world->circuit.pack_a
                                               : world->circuit.charger_a;
}

static double stoppable_outflow_a(const struct world *world)
{
    return has_failed(world, DISCHARGE_FET_WELDS) ? 0 : -world->circuit.pack_a;
}

/* Exempt: heat at a failed thermistor. */
static bool is_on_fire_where_it_shows(const struct world *world)
{
    for (unsigned section = 0; section < SECTIONS; section++) {
        if (world->cells.section_c[section] > FIRE_C &&
            !(has_failed(world, THERMISTOR_BREAKS) && section == world->failure.where)) {
            return true;
        }
    }
    return false;
}

static const char *check_cells(struct rules *rules)
{
    const struct world *world = rules->world;
    const struct cells *cells = &world->cells;
    const double in_a = stoppable_inflow_a(world);
    const double out_a = stoppable_outflow_a(world);
    struct no_fire *rule = &rules->no_fire;

    if (lasted(&rule->high_ms, cells->highest_v > rules->figures->fire_high_v && in_a > 0.05) >
        LIMIT_MS) {
        return "rule 1: a cell was overcharged for 10 s";
    }
    if (lasted(&rule->low_ms, cells->lowest_v < rules->figures->fire_low_v && out_a > 0.005) >
        LIMIT_MS) {
        return "rule 1: a cell was drained too far for 10 s";
    }
    if (lasted(&rule->hot_ms, (in_a > FLOWING_A || out_a > FLOWING_A) &&
                                  is_on_fire_where_it_shows(world)) > LIMIT_MS) {
        return "rule 1: current flowed for 10 s in cells over 85 C";
    }
    if (rule->first_dead_at_ms == NEVER_MS &&
        cells->lowest_v < rules->figures->dead_v + VOLTAGE_ERROR_V) {
        rule->first_dead_at_ms = world->now_ms;
    }
    rule->has_been_dead |= lasted(&rule->dead_ms, cells->lowest_v < rules->figures->dead_v - 0.05 &&
                                                      world->manager_running) > 9 * LIMIT_MS;
    if (lasted(&rule->charging_dead_ms, rule->has_been_dead && in_a > FLOWING_A) > LIMIT_MS) {
        return "rule 1: a cell that has been dead was charged";
    }
    return NULL;
}

/*
 * Only a reading that the voltages have borne out may close a FET for long. A current that has not
 * changed since a restart gives them no chance. Exempt: the chip's own trips, on an open wire
 * or on a cell that is below them.
 */
static bool can_spare_diode(const struct rules *rules)
{
    const struct world *world = rules->world;

    return !EXEMPT(diode_failed_shunt, shunt_has_failed(world) || world->logged.shunt) &&
           !EXEMPT(diode_unread, world->readings_lost || !world->manager_running) &&
           !EXEMPT(restart_with_output_off,
                   world->build.firmware && world->restarted_ms > rules->past.gate_on_at_ms) &&
           !EXEMPT(diode_steady_current,
                   (is_braking_steadily(world) || world->circuit.charger_a > CHARGER_MAX_A) &&
                       rules->past.misread_at_ms > rules->past.no_inflow_at_ms) &&
           !(has_failed(world, SENSE_WIRE_OPENS) && has_high_alarm(world));
}

static const char *check_currents(struct rules *rules)
{
    const struct world *world = rules->world;
    const struct circuit *circuit = &world->circuit;
    const double out_a = stoppable_outflow_a(world);
    /* Exempt: nothing can measure a short or an overload through a dead or stuck shunt. */
    const bool measurable = !EXEMPT(overload_failed_shunt, has_failed(world, SHUNT_DEAD) ||
                                                               has_failed(world, SHUNT_STUCK));
    struct no_fire *rule = &rules->no_fire;

    if (lasted(&rule->heavy_short_ms, circuit->shorted && out_a > HEAVY_SHORT_A) > STEP_MS ||
        lasted(&rule->short_ms, circuit->shorted && circuit->discharge_fet) > LIMIT_MS) {
        return "rule 1: a short was not cut";
    }
    if (heated(&rule->overload_ms, measurable && out_a > OVERLOAD_A) > LIMIT_MS) {
        return "rule 1: an overload was not cut";
    }
    if (lasted(&rule->diode_ms, circuit->diode_a > DIODE_MAX_A && can_spare_diode(rules)) >
        LIMIT_MS) {
        return "rule 1: a body diode carried a heavy current for 10 s";
    }
    return NULL;
}

static const char *check_switching(struct rules *rules)
{
    const struct world *world = rules->world;
    const struct circuit *circuit = &world->circuit;
    /* On a shared port the charger powers the ESC anyway, and the FET spares its body diode. */
    const bool on_charger =
        EXEMPT(off_on_charger, world->build.shared_port && world->intent.plugged_in &&
                                   rules->past.no_inflow_at_ms != world->now_ms);
    struct no_fire *rule = &rules->no_fire;

    if (circuit->closing_gap_v > world->cells.pack_source_v / 2 &&
        since(rules, rule->precharged_at_ms) > 5 * STEP_MS) {
        return "rule 1: the output closed into empty capacitors without precharge";
    }
    if (lasted(&rule->precharge_ms, circuit->precharge) >= 200) {
        rule->precharged_at_ms = world->now_ms;
    }
    if (rule->precharge_ms > 3 * SECOND_MS ||
        heated(&rule->resistor_ms, circuit->precharge && circuit->shorted) > 6 * SECOND_MS) {
        return "rule 1: the precharge resistor was left on";
    }
    if (lasted(&rule->on_when_off_ms, !world->intent.switched_on && !on_charger &&
                                          sim_chip_discharge_on(&world->chip)) > LIMIT_MS) {
        return "rule 1: switching off did not work";
    }
    return NULL;
}

const char *check_no_fire(struct rules *rules)
{
    const char *broken = check_cells(rules);

    broken = broken ? broken : check_currents(rules);
    return broken ? broken : check_switching(rules);
}
