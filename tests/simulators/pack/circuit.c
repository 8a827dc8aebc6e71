#include "circuit.h"

#include "sensors.h"

#include <math.h>

#define WIRING_OHM 0.04
#define PRECHARGE_OHM 50.0
#define ESC_FARAD 0.0015
#define ESC_MIN_V 20.0
#define ESC_RECOVERY_MS 300 /* after it has lost its supply, before it drives again */
#define ESC_MAX_BRAKING_A 23.0
#define CHIP_SHORT_DELAY_S 200e-6

static double charger_v(const struct world *world)
{
    return world->build.charger_cell_v * world->cells.count *
           (has_failed(world, CHARGER_TOO_HIGH) ? 1.15 : 1);
}

double circuit_jack_v(const struct world *world)
{
    return world->circuit.charge_fet  ? world->cells.pack_source_v
           : world->intent.plugged_in ? charger_v(world)
                                      : 0;
}

static double loop_ohm(const struct world *world)
{
    return world->cells.pack_ohm + WIRING_OHM;
}

static void follow_gates(struct world *world)
{
    struct circuit *circuit = &world->circuit;

    circuit->charge_fet = sim_chip_charge_on(&world->chip) ||
                          (circuit->charge_fet && has_failed(world, CHARGE_FET_WELDS));
    circuit->discharge_fet = sim_chip_discharge_on(&world->chip) ||
                             (circuit->discharge_fet && has_failed(world, DISCHARGE_FET_WELDS));
}

/* An inrush or a short is over within a step, if the chip's comparator trips on it. */
static void switch_fets(struct world *world)
{
    struct circuit *circuit = &world->circuit;
    const bool was_on = circuit->discharge_fet;
    const double ohm = loop_ohm(world);

    circuit->shorted = has_failed(world, OUTPUT_SHORTS) && failure_lasts(world);
    follow_gates(world);
    circuit->closing_gap_v =
        circuit->discharge_fet && !was_on ? world->cells.pack_source_v - circuit->output_v : 0;
    if (circuit->discharge_fet && circuit->shorted) {
        sensors_show_surge(world, -world->cells.pack_source_v / ohm);
    } else if (circuit->closing_gap_v > 0) {
        sensors_show_surge(world, -circuit->closing_gap_v / ohm *
                                      exp(-CHIP_SHORT_DELAY_S / (ohm * ESC_FARAD)));
    }
    follow_gates(world);
    circuit->powered_ms = circuit->discharge_fet ? circuit->powered_ms + STEP_MS : 0;
}

/* What the ESC would put into the pack, if nothing blocked it. */
static double esc_a(const struct world *world)
{
    const struct build *build = &world->build;
    const struct circuit *circuit = &world->circuit;
    const double max_braking_a = build->esc_obeys ? world->told.braking_a : ESC_MAX_BRAKING_A;
    const double max_drive_a =
        circuit->powered_ms < ESC_RECOVERY_MS
            ? 0
            : fmin(build->esc_obeys ? world->told.discharge_a : build->esc_max_a,
                   world->cells.pack_source_v / 2 / loop_ohm(world));

    return circuit->esc_running ? fmax(fmin(world->intent.demand_a, max_braking_a), -max_drive_a) -
                                      build->esc_standby_a
                                : 0;
}

/* Constant current, and then constant voltage. @p other_a is what else flows into the cells. */
static double charger_a(struct world *world, double other_a)
{
    struct circuit *circuit = &world->circuit;
    const struct build *build = &world->build;
    const bool connected = world->intent.plugged_in && circuit->charge_fet;

    circuit->charging_ms = connected ? circuit->charging_ms + STEP_MS : 0;
    if (!connected) { /* on a shared port, it still feeds the ESC */
        return world->intent.plugged_in && build->shared_port &&
                       charger_v(world) > world->cells.pack_source_v
                   ? fmax(fmin(-other_a, build->charger_a), 0)
                   : 0;
    }
    const double rise = fmin(circuit->charging_ms / 1000.0 / build->charger_rise_s, 1);
    const double constant_a = fmin(build->charger_a * rise + (build->shared_port ? 0.12 : 0), 2.9) *
                              (has_failed(world, CHARGER_TOO_STRONG) ? 3 : 1);

    return fmax(fmin(constant_a,
                     (charger_v(world) - world->cells.pack_source_v) / loop_ohm(world) - other_a),
                0);
}

/* With the discharge FET off and no current coming in. Returns the current in the resistor. */
static double run_capacitors(struct world *world)
{
    struct circuit *circuit = &world->circuit;
    const double pack_v = world->cells.pack_source_v;
    const double precharge_a =
        circuit->precharge ? (pack_v - circuit->output_v) / PRECHARGE_OHM : 0;
    const double standby_a = circuit->esc_running ? world->build.esc_standby_a : 0;
    const double held_v = world->intent.plugged_in && world->build.shared_port
                              ? pack_v
                              : pack_v * world->intent.speed;

    circuit->output_v += (precharge_a - standby_a) * STEP_S / ESC_FARAD -
                         circuit->output_v * STEP_S / world->build.esc_bleed_s;
    circuit->output_v = circuit->shorted ? 0 : fmax(circuit->output_v, held_v);
    return precharge_a;
}

void circuit_step(struct world *world)
{
    struct circuit *circuit = &world->circuit;
    const bool shared = world->build.shared_port;
    const double pack_v = world->cells.pack_source_v;

    switch_fets(world);
    circuit->esc_running = world->intent.switched_on && circuit->output_v > ESC_MIN_V;

    const double load_a = circuit->shorted ? -pack_v / loop_ohm(world) : esc_a(world);
    const double supply_a = circuit->shorted && shared ? 0 : charger_a(world, shared ? load_a : 0);
    const double asked_a = load_a + (shared ? supply_a : 0);
    const bool passes = asked_a > 0 ? !shared || circuit->charge_fet : circuit->discharge_fet;

    circuit->port_a = passes ? asked_a : 0;
    circuit->diode_a = asked_a > 0 ? (circuit->discharge_fet ? 0 : circuit->port_a)
                                   : (shared && !circuit->charge_fet ? -circuit->port_a : 0);
    if (circuit->discharge_fet || asked_a > 0) {
        circuit->output_v = circuit->shorted ? 0
                                             : pack_v + circuit->port_a * loop_ohm(world) +
                                                   (shared ? 0 : supply_a) * world->cells.pack_ohm;
    } else {
        circuit->port_a = -run_capacitors(world);
    }
    circuit->pack_a = circuit->port_a + (shared ? 0 : supply_a);
    circuit->charger_a = fmax(fmin(supply_a, circuit->pack_a), 0);
}
