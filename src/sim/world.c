#include "world.h"

#include <string.h>

#define CHARGER_MA 2000
#define BLEED_MA ((int32_t)70)
#define SETTLE_MS 250U
#define PRECHARGE_OHM 50
#define PRECHARGE_MS 75 /* the time constants of the ESC's capacitors */
#define DRAIN_MS 5000
#define INRUSH_MA ((int32_t)-200000)
#define FAULTY_CELL 2U /* the cell that injected faults strike */

const char *const sim_injection_names[SIM_INJECTABLE_FAULTS + 2] = {"none",
                                                                    "cell_low",
                                                                    "cell_high",
                                                                    "short_circuit",
                                                                    "over_current",
                                                                    "charge_current",
                                                                    "discharge_hot",
                                                                    "discharge_cold",
                                                                    "charge_hot",
                                                                    "charge_cold",
                                                                    "dead_cell",
                                                                    "broken_tap",
                                                                    "wiring",
                                                                    "thermistor",
                                                                    "chip_fault",
                                                                    "chip_lost",
                                                                    "disagreement",
                                                                    "precharge",
                                                                    NULL};

enum fault sim_injected_fault(uint8_t choice)
{
    return choice == 0 ? SIM_NO_FAULT : (enum fault)(choice - 1);
}

static int32_t capacity_uah(const struct sim_world *world)
{
    return (int32_t)world->design->capacity_mah * 1000;
}

static void inject_cell_faults(struct sim_world *world)
{
    const enum boosted_chemistry chemistry = world->design->chemistry;
    uint16_t *cell_mv = &world->cell_mv[FAULTY_CELL];

    switch (world->injected) {
    case FAULT_CELL_LOW:
        *cell_mv = chemistry == BOOSTED_LIFEPO4 ? 2150 : 2420;
        break;
    case FAULT_CELL_HIGH:
        *cell_mv = (uint16_t)(boosted_rest_mv(chemistry, BOOSTED_SOC_FULL) + 250);
        break;
    case FAULT_DEAD_CELL:
        *cell_mv = 300;
        break;
    case FAULT_BROKEN_TAP:
        cell_mv[0] = (uint16_t)(cell_mv[0] + 700);
        cell_mv[-1] = (uint16_t)(cell_mv[-1] > 700 ? cell_mv[-1] - 700 : 0);
        break;
    default:
        break;
    }
}

static int16_t cell_centi_c(const struct sim_world *world)
{
    return (int16_t)(world->air_centi_c + world->self_heating_micro_c / 10000);
}

/*
 * An injected temperature reaches only the sensors, since no cell's voltage could follow the jump.
 */
static int16_t sensor_centi_c(const struct sim_world *world)
{
    switch (world->injected) {
    case FAULT_DISCHARGE_HOT:
        return 8500;
    case FAULT_DISCHARGE_COLD:
        return -3500;
    case FAULT_CHARGE_COLD:
        return -500;
    default:
        return cell_centi_c(world);
    }
}

static void set_chip_inputs(const struct sim_world *world, struct sim_chip *chip, uint16_t error_mv)
{
    uint8_t cell = 0;

    for (uint8_t channel = 0; channel < SIM_CHIP_CHANNELS; channel++) {
        if ((unsigned)world->channels >> channel & 1U) {
            chip->channel_mv[channel] = (uint16_t)(world->cell_mv[cell++] + error_mv);
        } else {
            chip->channel_mv[channel] = world->injected == FAULT_WIRING ? 3300 : 0;
        }
    }
    for (uint8_t sensor = 0; sensor < 3; sensor++) {
        chip->sensor_centi_c[sensor] = sensor_centi_c(world);
    }
    if (world->injected == FAULT_THERMISTOR) {
        chip->sensor_centi_c[0] = SIM_OPEN_SENSOR;
    }
}

/* The slow things: charge, voltage and heat. */
static void settle(struct sim_world *world)
{
    const int32_t current_ma = world->current_ma;
    const int32_t heat = (current_ma / 1000) * (current_ma / 1000) + (world->heater_on ? 600 : 0);
    const int32_t moved_uah = world->moved_ma_ms / 3600;
    const uint16_t bleeding = sim_chip_balancing(&world->chip);
    uint8_t cell = 0;

    world->moved_ma_ms %= 3600;
    cell_dynamics_step(&world->dynamics, current_ma, world->design->capacity_mah,
                       world->unsettled_ms);
    world->self_heating_micro_c +=
        (heat - world->self_heating_micro_c / 100000) * world->unsettled_ms / 10;
    for (uint8_t channel = 0; channel < SIM_CHIP_CHANNELS; channel++) {
        if ((unsigned)world->channels >> channel & 1U) {
            world->charge_uah[cell] +=
                moved_uah -
                ((unsigned)bleeding >> channel & 1U ? BLEED_MA * world->unsettled_ms / 3600 : 0);
            world->cell_mv[cell] =
                sim_cell_mv(world->design, &world->dynamics, world->charge_uah[cell], current_ma,
                            cell_centi_c(world));
            cell++;
        }
    }
    world->unsettled_ms = 0;
    inject_cell_faults(world);
    world->pack_mv = 0;
    while (cell-- > 0) {
        world->pack_mv += world->cell_mv[cell];
    }
    world->discharge_fet_centi_c = cell_centi_c(world);
    world->charge_fet_centi_c = world->discharge_fet_centi_c;
    if (world->injected == FAULT_CHARGE_HOT) {
        world->charge_fet_centi_c = 6000;
    }
    set_chip_inputs(world, &world->chip, 0);
    set_chip_inputs(world, &world->second_chip, world->injected == FAULT_DISAGREEMENT ? 200 : 0);
}

void sim_world_set_charge(struct sim_world *world, uint8_t soc_percent, uint8_t imbalance_percent)
{
    for (uint8_t cell = 0; cell < world->design->cell_count; cell++) {
        const int32_t share = cell * 3 % 5; /* of 4; neighbours differ */
        const int32_t quarter_percent = soc_percent * 4 + imbalance_percent * share;

        world->charge_uah[cell] =
            capacity_uah(world) / 400 * (quarter_percent < 400 ? quarter_percent : 400);
    }
    memset(&world->dynamics, 0, sizeof world->dynamics);
    settle(world);
}

void sim_world_make(struct sim_world *world, const struct boosted_pack_design *design,
                    uint16_t channels, uint8_t soc_percent, uint8_t imbalance_percent)
{
    memset(world, 0, sizeof *world);
    world->design = design;
    world->channels = channels;
    world->air_centi_c = 2200;
    world->injected = SIM_NO_FAULT;
    sim_chip_make(&world->chip, 0x08, true, 377, 48);
    sim_chip_make(&world->second_chip, 0x18, false, 382, -12);
    sim_world_set_charge(world, soc_percent, imbalance_percent);
}

/* As in an XRB, braking passes the body diodes whatever the FETs do. */
static int32_t run_output(struct sim_world *world, uint16_t elapsed_ms)
{
    const bool shorted = world->injected == FAULT_SHORT_CIRCUIT;
    const int32_t gap_mv = world->pack_mv - world->output_mv;

    if (world->injected == FAULT_PRECHARGE) {
        sim_chip_drop_discharge(&world->chip);
    }
    if (sim_chip_discharge_on(&world->chip)) {
        world->output_mv = shorted ? 0 : world->pack_mv;
        return shorted || gap_mv > world->pack_mv / 3  ? INRUSH_MA
               : world->injected == FAULT_OVER_CURRENT ? -55000
                                                       : world->load_ma;
    }
    if (shorted || world->injected == FAULT_PRECHARGE) {
        world->output_mv = 0;
    } else if (world->precharge_on) {
        world->output_mv += elapsed_ms < PRECHARGE_MS ? gap_mv * elapsed_ms / PRECHARGE_MS : gap_mv;
    } else {
        world->output_mv -= (world->output_mv * elapsed_ms + DRAIN_MS - 1) / DRAIN_MS;
    }
    world->output_mv =
        shorted || world->output_mv > world->wheel_mv ? world->output_mv : world->wheel_mv;
    return world->precharge_on  ? (world->output_mv - world->pack_mv) / PRECHARGE_OHM
           : world->load_ma > 0 ? world->load_ma
                                : 0;
}

static int32_t run_charger(struct sim_world *world)
{
    const bool wild = world->injected == FAULT_CHARGE_CURRENT;
    const bool plugged = world->charger_plugged || wild;
    const bool on = sim_chip_charge_on(&world->chip);

    world->jack_mv = on ? world->pack_mv : plugged ? (int32_t)world->design->cell_count * 4200 : 0;
    return !on || !plugged ? 0 : wild ? 3 * CHARGER_MA : CHARGER_MA;
}

void sim_world_run(struct sim_world *world, uint16_t elapsed_ms)
{
    const int32_t asked_ma = run_output(world, elapsed_ms) + run_charger(world);
    const bool tripping = asked_ma <= INRUSH_MA / 2; /* over long before anything measures it */

    world->chip.deaf = world->injected == FAULT_CHIP_LOST;
    world->chip.faulty = world->injected == FAULT_CHIP;
    if (tripping) {
        world->chip.shunt_uv = asked_ma * (int32_t)(SIM_SHUNT_UOHM / 1000);
        sim_chip_run(&world->chip, 0);
    }
    world->current_ma = tripping ? 0 : asked_ma;
    world->moved_ma_ms += world->current_ma * elapsed_ms;
    world->unsettled_ms = (uint16_t)(world->unsettled_ms + elapsed_ms);
    if (world->unsettled_ms >= SETTLE_MS) {
        settle(world);
    }
    world->chip.shunt_uv = world->current_ma * (int32_t)(SIM_SHUNT_UOHM / 1000);
    sim_chip_run(&world->chip, elapsed_ms);
    sim_chip_run(&world->second_chip, elapsed_ms);
}
