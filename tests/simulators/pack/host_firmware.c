/* The whole firmware on an XR battery's board: its button, jack, flash and CAN bus. */
#include "circuit.h"
#include "firmware/app/firmware.h"
#include "host.h"
#include "sim/flash.h"

#include <string.h>

#define VOLTS_PER_COUNT 0.065 /* made up: the real dividers are unknown */
#define POWERING_V 1.5
#define PRESS_MS 150
#define HOLD_MS 2300
#define PING_MS 100

/* The headers of three messages, without their rolling counter. */
#define ESC_PING_ID 0x103434B0U
#define LIMITS_ID 0x10334480U
#define CHARGE_ID 0x10334490U
#define CHARGE_STATE_ERROR 6

static struct xrb {
    struct world *world;
    struct sensors *sensors;
    struct board board;
    struct firmware firmware;
    struct firmware_retained retained;
    struct sim_flash flash;
    uint8_t program_memory[SIM_PROGRAM_BYTES];
    bool power_latch;
    bool powered;
    uint32_t uptime_ms;
    bool was_switched_on;
    int32_t released_ms;
    bool ping_waiting;
    char line[200];
    size_t line_len;
} xrb;

static void set_output(void *context, enum board_output output, bool on)
{
    (void)context;
    if (output == BOARD_POWER_LATCH) {
        xrb.power_latch = on;
    } else if (output == BOARD_PRECHARGE) {
        xrb.world->circuit.precharge = on;
    } else if (output == BOARD_MONITOR_BOOT) {
        xrb.sensors->boot_pulse = on;
    }
}

static bool read_input(void *context, enum board_input input)
{
    (void)context;
    return input == BOARD_ESC_PLUGGED || xrb.world->now_ms < xrb.released_ms;
}

/* The FETs are as warm as the coldest cells. Their thermistors read 574 counts at 25 C. */
static uint16_t fet_thermistor_counts(const struct world *world)
{
    const double lower = sim_thermistor_counts((int16_t)(world->cells.coldest_c * 100));

    return (uint16_t)(1023 * lower / (lower + (8639 - lower) * 0.78));
}

static uint16_t measure(void *context, enum board_analog analog)
{
    const struct world *world = xrb.world;
    const double pack_v =
        world->cells.pack_source_v + world->circuit.pack_a * world->cells.pack_ohm;

    (void)context;
    switch (analog) {
    case BOARD_PACK_VOLTAGE:
        return (uint16_t)(pack_v / VOLTS_PER_COUNT);
    case BOARD_CHARGER_VOLTAGE:
        return (uint16_t)(circuit_jack_v(world) / VOLTS_PER_COUNT);
    case BOARD_OUTPUT_VOLTAGE:
        return (uint16_t)(world->circuit.output_v / VOLTS_PER_COUNT);
    default:
        return fet_thermistor_counts(world);
    }
}

static double amperes_at(const uint8_t *bytes)
{
    return (bytes[0] + bytes[1] * 256.0 + bytes[2] * 65536.0) / 1000;
}

static bool hear_frame(void *context, const struct boosted_frame *frame)
{
    struct told *told = &xrb.world->told;

    (void)context;
    if ((frame->id & ~0xFU) == LIMITS_ID) {
        told->discharge_a = amperes_at(&frame->data[0]);
        told->braking_a = amperes_at(&frame->data[4]);
    } else if ((frame->id & ~0xFU) == CHARGE_ID) {
        told->soc_percent = frame->data[4];
        told->error = frame->data[6] == CHARGE_STATE_ERROR;
    }
    return true;
}

static bool give_frame(void *context, struct boosted_frame *frame)
{
    const bool waiting = xrb.ping_waiting;

    (void)context;
    xrb.ping_waiting = false;
    if (waiting) {
        *frame =
            (struct boosted_frame){.id = ESC_PING_ID, .flags = BOOSTED_FRAME_EXTENDED, .len = 8};
    }
    return waiting;
}

static bool print(void *context, char character)
{
    (void)context;
    if (character == '\n') {
        xrb.line[xrb.line_len] = '\0';
        xrb.line_len = 0;
        host_read_log(xrb.world, xrb.line);
    } else if (character != '\r' && xrb.line_len + 1 < sizeof xrb.line) {
        xrb.line[xrb.line_len++] = character;
    }
    return true;
}

static uint16_t lost_frames(void *context)
{
    (void)context;
    return 0;
}

static void ignore(void *context)
{
    (void)context;
}

static bool read_no_byte(void *context, uint8_t *byte)
{
    (void)context;
    *byte = 0;
    return false;
}

static bool write_lights(void *context, uint8_t address, uint8_t reg, const uint8_t *bytes,
                         uint8_t len)
{
    (void)context, (void)address, (void)reg, (void)bytes, (void)len;
    return true;
}

static void start(struct world *world, struct sensors *sensors, struct random random)
{
    static const struct boosted_i2c lights_bus = {NULL, write_lights};

    (void)random;
    memset(&xrb, 0, sizeof xrb);
    xrb.world = world;
    xrb.sensors = sensors;
    sim_flash_make(&xrb.flash, xrb.program_memory, NULL);
    xrb.board = (struct board){
        .monitor_bus = &sensors->i2c,
        .lights_bus = &lights_bus,
        .set = set_output,
        .read_input = read_input,
        .measure = measure,
        .send = hear_frame,
        .receive = give_frame,
        .lost_frames = lost_frames,
        .print = print,
        .feed_watchdog = ignore,
        .read_byte = read_no_byte,
        .restart = ignore,
        .program_flash = &xrb.flash.program,
    };
}

static void start_processor(enum board_start cause)
{
    static const struct firmware_options options = {FIRMWARE_XRB, 0, 7, true};

    xrb.world->circuit.precharge = xrb.sensors->boot_pulse = false;
    xrb.power_latch = true;
    xrb.uptime_ms = 0;
    xrb.line_len = 0;
    firmware_start(&xrb.firmware, &xrb.board, &options, &xrb.retained, cause, 0);
}

/* The owner presses to switch on, and holds the button for as long as its light shows "on". */
static void work_button(const struct world *world)
{
    const bool lit = xrb.powered && xrb.firmware.phase == FIRMWARE_AWAKE &&
                     xrb.firmware.output_request == OUTPUT_REQUEST_ON;

    if (world->now_ms < xrb.released_ms + 500 && xrb.released_ms > 0) {
        return;
    }
    if (world->intent.switched_on && !xrb.was_switched_on) {
        xrb.released_ms = world->now_ms + PRESS_MS;
    } else if (!world->intent.switched_on && lit) {
        xrb.released_ms = world->now_ms + HOLD_MS;
    }
    xrb.was_switched_on = world->intent.switched_on;
}

static void step(void)
{
    struct world *world = xrb.world;
    const bool was_powered = xrb.powered;

    work_button(world);
    xrb.powered = xrb.power_latch || world->now_ms < xrb.released_ms || world->chip.awake ||
                  circuit_jack_v(world) > 0 || world->circuit.output_v > POWERING_V;
    if (xrb.powered && !was_powered) {
        start_processor(BOARD_POWERED_UP);
    }
    if (xrb.powered) {
        xrb.ping_waiting |= world->circuit.esc_running && world->now_ms % PING_MS == 0;
        xrb.uptime_ms += STEP_MS;
        firmware_step(&xrb.firmware, xrb.uptime_ms);
    }
    world->manager_running = xrb.powered && xrb.firmware.phase == FIRMWARE_AWAKE;
}

static void restart(void)
{
    tell(xrb.world, "RESTART: the firmware crashes");
    start_processor(BOARD_CRASHED);
}

const struct host firmware_host = {start, step, restart};
