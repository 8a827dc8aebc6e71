#include "sensors.h"

#include <math.h>

/* The chip reads one cell of each group of five at a time, so a changing load skews them. */
#define SCAN_SLOTS 5U
#define SCAN_SLOT_MS 50U
#define GLITCH_V 0.06
#define GLITCH_A (-10.0)
#define NOISE_V 0.0015
#define SHORTED_THERMISTOR_C 150
#define BALANCING_A 0.05
#define DYING_CELL_A 40.0
#define LOSS_PROBABILITY 0.12
#define READING_MS 250

static bool is_deaf(const struct world *world)
{
    return world->readings_lost && world->failure.variant &&
           world->failure.kind != READINGS_LOST_FOR_LONG;
}

static bool on_write(void *context, uint8_t address, uint8_t reg, const uint8_t *bytes, uint8_t len)
{
    struct world *world = context;

    return !is_deaf(world) && world->chip.i2c.write(&world->chip, address, reg, bytes, len);
}

static bool on_read(void *context, uint8_t address, uint8_t reg, uint8_t *bytes, uint8_t len)
{
    struct world *world = context;

    world->chip.bad_crcs_owed = world->readings_lost;
    return !is_deaf(world) && world->chip.i2c.read(&world->chip, address, reg, bytes, len);
}

void sensors_make(struct sensors *sensors, struct world *world, struct random random)
{
    uint8_t channel = 0;

    *sensors = (struct sensors){world, random, {world, on_write, on_read}};
    for (unsigned cell = 0; cell < world->cells.count; cell++, channel++) {
        /* As TI wires it: channels 9 and 14 are empty, and with 12 cells also channel 4. */
        if (channel == 8 || channel == 13 || (channel == 3 && world->cells.count == 12)) {
            channel++;
        }
        sensors->channel_of[cell] = channel;
        sensors->error_v[cell] = random_between(&sensors->random, -0.008, 0.008);
    }
    sensors->shunt_gain = random_between(&sensors->random, 0.99, 1.01);
    sensors->shunt_offset_a = random_between(&sensors->random, -0.01, 0.01);
    sensors->clock_rate = random_between(&sensors->random, 0.97, 1.03);
    sim_chip_make(&world->chip, 0x08, true, (uint16_t)(365 + random_below(&sensors->random, 32)),
                  (int8_t)random_below(&sensors->random, 60));
}

static double shunt_reading_a(const struct world *world, double current_a)
{
    return has_failed(world, SHUNT_REVERSED) ? -current_a : shunt_has_failed(world) ? 0 : current_a;
}

void sensors_show_surge(struct world *world, double current_a)
{
    world->chip.shunt_uv = (int32_t)(shunt_reading_a(world, current_a) * SHUNT_OHM * 1e6);
    sim_chip_run(&world->chip, 0);
}

static double glitch(const struct world *world, bool of_current)
{
    return world->failure.kind == ONE_READING_WRONG && failure_lasts(world) &&
                   world->failure.variant == of_current
               ? (of_current ? GLITCH_A : GLITCH_V)
               : 0;
}

static void show_current(struct sensors *sensors)
{
    struct world *world = sensors->world;

    if (!has_failed(world, SHUNT_STUCK)) {
        sensors->reading_a = shunt_reading_a(world, world->circuit.pack_a) * sensors->shunt_gain;
    } else if (!world->failure.variant || fabs(sensors->reading_a) > 30) {
        sensors->reading_a = world->failure.size;
    }
    world->chip.shunt_uv =
        (int32_t)((sensors->reading_a + sensors->shunt_offset_a + glitch(world, true) +
                   random_between(&sensors->random, -0.03, 0.03)) *
                  SHUNT_OHM * 1e6);
}

/* An open wire floats, which moves voltage from one cell's reading to its neighbour's. */
static double shift_v(const struct world *world, unsigned cell)
{
    const struct failure *failure = &world->failure;

    if (!has_failed(world, SENSE_WIRE_OPENS) || cell - failure->where > 1) {
        return 0;
    }
    return (cell == failure->where ? failure->size : -failure->size) *
           fmin((double)(world->now_ms - failure->at_ms) / failure->lasts_ms, 1);
}

static void show_cells(struct sensors *sensors)
{
    struct world *world = sensors->world;
    const uint16_t balancing = sim_chip_balancing(&world->chip);

    for (unsigned cell = 0; cell < world->cells.count; cell++) {
        const unsigned channel = sensors->channel_of[cell];

        if (channel % SCAN_SLOTS == sensors->scan_slot) {
            const double volts = cell_v(&world->cells, cell, world->circuit.pack_a) +
                                 shift_v(world, cell) + sensors->error_v[cell] +
                                 glitch(world, false) +
                                 random_between(&sensors->random, -NOISE_V, NOISE_V);
            const bool dying = has_failed(world, CELL_DIES) && cell == world->failure.where &&
                               world->cells.source_v[cell] > 1.2;

            world->chip.channel_mv[channel] = (uint16_t)(fmax(volts, 0) * 1000);
            world->cells.leak_a[cell] =
                dying ? DYING_CELL_A : (balancing >> channel & 1) * BALANCING_A;
        }
    }
}

static void show_temperatures(struct sensors *sensors)
{
    struct world *world = sensors->world;

    for (unsigned sensor = 0; sensor < SECTIONS; sensor++) {
        world->chip.sensor_centi_c[sensor] = (int16_t)(world->cells.thermistor_c[sensor] * 100);
    }
    if (has_failed(world, THERMISTOR_BREAKS)) {
        world->chip.sensor_centi_c[world->failure.where] =
            world->failure.variant ? SHORTED_THERMISTOR_C * 100 : SIM_OPEN_SENSOR;
    }
    if (sensors->boot_pulse) {
        world->chip.sensor_centi_c[0] = SIM_OPEN_SENSOR;
    }
}

static void fail_chip_or_bus(struct sensors *sensors)
{
    struct world *world = sensors->world;
    const struct failure *failure = &world->failure;

    switch (failure->kind) {
    case CHIP_RESETS: /* only the firmware can wake a chip that falls back into ship mode */
        if (world->now_ms == failure->at_ms && world->chip.awake) {
            world->chip.awake = false;
            sim_chip_boot(&world->chip);
            world->chip.awake = !(failure->variant && world->build.firmware);
        }
        break;
    case SOME_READINGS_LOST:
        if (world->now_ms % READING_MS == 0) {
            world->readings_lost =
                failure_lasts(world) && random_chance(&sensors->random, LOSS_PROBABILITY);
        }
        break;
    case ONE_READING_LOST:
    case READINGS_LOST_BRIEFLY:
    case READINGS_LOST_FOR_LONG:
        world->readings_lost = failure_lasts(world);
        break;
    default:
        break;
    }
}

void sensors_step(struct sensors *sensors)
{
    struct sim_chip *chip = &sensors->world->chip;
    const unsigned slot = chip->converting_ms / SCAN_SLOT_MS % SCAN_SLOTS;

    fail_chip_or_bus(sensors);
    if (sensors->boot_pulse) {
        sim_chip_boot(chip);
    }
    if (slot != sensors->scan_slot || sensors->boot_pulse) {
        sensors->scan_slot = slot;
        show_cells(sensors);
        show_temperatures(sensors);
    }
    show_current(sensors);
    sensors->unrun_ms += STEP_MS * sensors->clock_rate;

    const uint16_t whole_ms = (uint16_t)sensors->unrun_ms;
    sim_chip_run(chip, whole_ms);
    sensors->unrun_ms -= whole_ms;
}
