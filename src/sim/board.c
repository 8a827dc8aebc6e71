#include "board.h"

#include "bootloader.h"

#include <string.h>

#define I2C_BYTE_US 90U
#define UART_BYTES_PER_MS 11U
#define WATCHDOG_MS 700U /* the watchdog's nominal second, at its shortest */
#define BOOT_PULSE_MS 2U
#define POWERING_MV 1500
#define MV_PER_COUNT 65 /* made up: the real dividers are unknown */

#define SSP_FLAG_BYTE 0xC0U
#define SSP_LENGTH_AT 4U
#define SSP_OVERHEAD_BYTES 8U

#define TLC_ADDRESS 0x40U
#define TLC_OSCILLATOR_OFF 0x10U
#define TLC_PWM0 0x02U
#define TLC_PWM7 0x09U
#define TLC_LEDOUT0 0x0CU

static bool push(struct sim_board *board, struct sim_queue *queue,
                 const struct boosted_frame *frame)
{
    const unsigned last = (queue->first + queue->count) % SIM_QUEUE_FRAMES;

    if (queue->count == SIM_QUEUE_FRAMES) {
        board->lost_frames++;
        return false;
    }
    queue->frames[last].id = frame->id;
    queue->frames[last].len = frame->len;
    memcpy(queue->frames[last].data, frame->data, frame->len);
    queue->count++;
    return true;
}

static bool pop(struct sim_queue *queue, struct boosted_frame *frame)
{
    if (queue->count == 0) {
        return false;
    }
    frame->id = queue->frames[queue->first].id;
    frame->flags = BOOSTED_FRAME_EXTENDED;
    frame->len = queue->frames[queue->first].len;
    memcpy(frame->data, queue->frames[queue->first].data, frame->len);
    queue->first = (uint8_t)((queue->first + 1U) % SIM_QUEUE_FRAMES);
    queue->count--;
    return true;
}

static void set(void *context, enum board_output output, bool on)
{
    struct sim_board *board = context;

    board->outputs[output] = on;
    if (output == BOARD_LIGHTS && !on) {
        memset(board->tlc, 0, sizeof board->tlc);
        board->tlc[0] = TLC_OSCILLATOR_OFF;
    }
}

static bool read_input(void *context, enum board_input input)
{
    return input == BOARD_ESC_PLUGGED || ((const struct sim_board *)context)->button_down;
}

/* A thermistor under a resistor of 7.8 kOhm, which gives the known 574 counts at 25 C. */
static uint16_t thermistor_counts(int16_t centi_c)
{
    const uint32_t lower = sim_thermistor_counts(centi_c);

    return (uint16_t)(1023 * lower * 100 / (lower * 100 + (8639 - lower) * 78));
}

static uint16_t measure(void *context, enum board_analog analog)
{
    const struct sim_board *board = context;
    const struct sim_world *world = &board->world;
    const bool divided = board->outputs[BOARD_DIVIDERS];

    switch (analog) {
    case BOARD_CHARGE_FET_THERMISTOR:
        return thermistor_counts(world->charge_fet_centi_c);
    case BOARD_DISCHARGE_FET_THERMISTOR:
        return thermistor_counts(world->discharge_fet_centi_c);
    case BOARD_PACK_VOLTAGE:
        return (uint16_t)(divided ? world->pack_mv / MV_PER_COUNT : 0);
    case BOARD_CHARGER_VOLTAGE:
        return (uint16_t)(divided ? world->jack_mv / MV_PER_COUNT : 0);
    default:
        return (uint16_t)(world->output_mv / MV_PER_COUNT);
    }
}

static bool send_frame(void *context, const struct boosted_frame *frame)
{
    return push(context, &((struct sim_board *)context)->outgoing, frame);
}

static bool receive_frame(void *context, struct boosted_frame *frame)
{
    return pop(&((struct sim_board *)context)->incoming, frame);
}

static uint16_t lost_frames(void *context)
{
    return ((const struct sim_board *)context)->lost_frames;
}

/* Tracks SSP frames by their lengths, so that only text goes to the host's log. */
static bool is_in_frame(struct sim_board *board, uint8_t byte)
{
    if (board->frame_bytes_sent == 0 && byte != SSP_FLAG_BYTE) {
        return false;
    }
    board->frame_len = board->frame_bytes_sent == SSP_LENGTH_AT ? byte : board->frame_len;
    board->frame_bytes_sent =
        (uint16_t)((board->frame_bytes_sent + 1U) % (board->frame_len + SSP_OVERHEAD_BYTES));
    return true;
}

static bool print(void *context, char character)
{
    struct sim_board *board = context;
    const char chars[] = {character, '\0'};

    if (board->uart_tx_room == 0) {
        return false;
    }
    board->uart_tx_room--;
    if (board->uart_write) {
        board->uart_write(board->uart_context, (uint8_t)character);
    }
    if (is_in_frame(board, (uint8_t)character)) {
        return true;
    }
    if (character == '\n') {
        board->host->log(board->host->context, BOOSTED_LOG_INFO, board->uart_line.chars);
        boosted_text_start(&board->uart_line, "");
    } else if (character != '\r') {
        boosted_text_add(&board->uart_line, chars);
    }
    return true;
}

bool sim_board_type(struct sim_board *board, uint8_t byte)
{
    if (board->uart_rx_count == SIM_UART_RX_BYTES) {
        return false;
    }
    board->uart_rx[(board->uart_rx_first + board->uart_rx_count++) % SIM_UART_RX_BYTES] = byte;
    return true;
}

static bool read_byte(void *context, uint8_t *byte)
{
    struct sim_board *board = context;

    if (board->uart_rx_count == 0 || board->uart_rx_due == 0) {
        return false;
    }
    *byte = board->uart_rx[board->uart_rx_first];
    board->uart_rx_first = (uint16_t)((board->uart_rx_first + 1U) % SIM_UART_RX_BYTES);
    board->uart_rx_count--;
    board->uart_rx_due--;
    return true;
}

static void restart(void *context)
{
    ((struct sim_board *)context)->restarting = true;
}

static void feed_watchdog(void *context)
{
    ((struct sim_board *)context)->watchdog_ms = 0;
}

static bool write_monitor(void *context, uint8_t address, uint8_t reg, const uint8_t *bytes,
                          uint8_t len)
{
    struct sim_board *board = context;

    board->busy_us += (len + 2U) * I2C_BYTE_US;
    return board->world.chip.i2c.write(&board->world.chip, address, reg, bytes, len);
}

static bool read_monitor(void *context, uint8_t address, uint8_t reg, uint8_t *bytes, uint8_t len)
{
    struct sim_board *board = context;

    board->busy_us += (len + 3U) * I2C_BYTE_US;
    return board->world.chip.i2c.read(&board->world.chip, address, reg, bytes, len);
}

/* The TLC59108. The top bits of the control byte choose the auto-increment mode. */
static bool write_lights(void *context, uint8_t address, uint8_t control, const uint8_t *bytes,
                         uint8_t len)
{
    struct sim_board *board = context;
    uint8_t reg = control & 0x1FU;

    board->busy_us += (len + 2U) * I2C_BYTE_US;
    if (address != TLC_ADDRESS || !board->outputs[BOARD_LIGHTS] || board->lights_dead) {
        return false;
    }
    for (uint8_t i = 0; i < len && reg < SIM_TLC_REGISTERS; i++) {
        board->tlc[reg] = bytes[i];
        if ((control & 0xE0U) == 0xA0U && reg == TLC_PWM7) {
            reg = TLC_PWM0;
        } else if (control & 0x80U) {
            reg++;
        }
    }
    return true;
}

uint8_t sim_board_light(const struct sim_board *board, uint8_t channel)
{
    const unsigned mode = (unsigned)board->tlc[TLC_LEDOUT0 + channel / 4U] >> channel % 4 * 2 & 3U;

    return mode == 1                                            ? UINT8_MAX
           : mode == 2 && !(board->tlc[0] & TLC_OSCILLATOR_OFF) ? board->tlc[TLC_PWM0 + channel]
                                                                : 0;
}

static void stop_processor(struct sim_board *board)
{
    for (unsigned output = 0; output < BOARD_OUTPUT_COUNT; output++) {
        set(board, (enum board_output)output, false);
    }
    board->outgoing.count = board->incoming.count = 0;
    board->uptime_ms = board->busy_us = board->watchdog_ms = 0;
    board->hung = board->restarting = board->in_bootloader = false;
    board->frame_bytes_sent = board->uart_rx_count = 0;
    boosted_text_start(&board->uart_line, "");
}

static void leave_bootloader(struct sim_board *board)
{
    board->in_bootloader = false;
    board->incoming.count = 0;
    board->uart_rx_count = 0;
    firmware_start(&board->firmware, &board->board, &board->options, &board->retained, board->cause,
                   0);
}

static void start_processor(struct sim_board *board, enum board_start cause)
{
    stop_processor(board);
    board->outputs[BOARD_POWER_LATCH] = true;
    board->cause = cause;
    board->in_bootloader = true;
    board->image_starts = !board->flash || board->run_bootloader(board->flash, cause);
    if (board->image_starts && (!board->flash || board->flash->busy_us < 1000)) {
        leave_bootloader(board);
    }
}

/* The bootloader's work was done in one call. This lets the time that it would take pass. */
static void wait_for_bootloader(struct sim_board *board)
{
    board->busy_us -= board->busy_us < 1000 ? board->busy_us : 1000;
    if (board->busy_us > 0 || board->flash->busy_us > 0) {
        return;
    }
    if (board->image_starts) {
        leave_bootloader(board);
    } else {
        sim_board_crash(board);
    }
}

void sim_board_make(struct sim_board *board, const struct boosted_host *host,
                    const struct firmware_options *options, uint8_t soc_percent,
                    uint8_t imbalance_percent)
{
    memset(board, 0, sizeof *board);
    board->host = host;
    board->options = *options;
    board->monitor_bus = (struct boosted_i2c){board, write_monitor, read_monitor};
    board->lights_bus = (struct boosted_i2c){board, write_lights, NULL};
    board->board = (struct board){
        board,      &board->monitor_bus, &board->lights_bus, set,   read_input,    measure,
        send_frame, receive_frame,       lost_frames,        print, feed_watchdog, read_byte,
        restart};
    sim_world_make(&board->world, &boosted_xrb_design, BOOSTED_BQ_13_CELLS, soc_percent,
                   imbalance_percent);
}

void sim_board_fit_flash(struct sim_board *board, struct sim_flash *flash)
{
    sim_program_first_image(flash, (const uint8_t[]){FIRMWARE_VERSION});
    board->flash = flash;
    board->run_bootloader = sim_run_bootloader;
    board->board.program_flash = &flash->program;
    board->board.log_bus = &flash->log_bus;
}

void sim_board_crash(struct sim_board *board)
{
    if (board->powered) {
        board->resets++;
        start_processor(board, BOARD_CRASHED);
    }
}

void sim_board_brown_out(struct sim_board *board)
{
    board->resets++;
    start_processor(board, BOARD_INTERRUPTED);
}

void sim_board_receive(struct sim_board *board, const struct boosted_frame *frame)
{
    if (board->powered && frame->flags == BOOSTED_FRAME_EXTENDED) {
        push(board, &board->incoming, frame);
    }
}

static void run_world(struct sim_board *board)
{
    struct sim_world *world = &board->world;

    if (++board->since_rider_step_ms >= BMS_STEP_MS) {
        board->since_rider_step_ms = 0;
        sim_rider_step(&board->rider, &board->firmware.bms, world);
    }
    board->boot_pulse_ms =
        (uint8_t)(board->outputs[BOARD_MONITOR_BOOT] ? board->boot_pulse_ms + 1 : 0);
    if (board->boot_pulse_ms == BOOT_PULSE_MS) {
        sim_chip_boot(&world->chip);
    }
    if (board->boot_pulse_ms > 0) {
        world->chip.sensor_centi_c[0] = SIM_OPEN_SENSOR;
    }

    world->precharge_on = board->outputs[BOARD_PRECHARGE];
    sim_world_run(world, 1);
    if (board->flash) {
        sim_flash_run(board->flash, 1);
        board->busy_us += board->flash->busy_us;
        board->flash->busy_us = 0;
    }
}

void sim_board_tick(struct sim_board *board)
{
    const struct sim_world *world = &board->world;
    const bool was_powered = board->powered;
    struct boosted_frame frame;

    run_world(board);
    board->powered = board->outputs[BOARD_POWER_LATCH] || board->button_down ||
                     world->jack_mv > 0 || world->output_mv > POWERING_MV || world->chip.awake;
    if (!board->powered) {
        if (was_powered) {
            stop_processor(board);
            board->host->log(board->host->context, BOOSTED_LOG_INFO, "the board has lost power");
        }
        return;
    }
    if (!was_powered) {
        start_processor(board, BOARD_POWERED_UP);
    }
    if (board->restarting) {
        board->resets++;
        start_processor(board, BOARD_RESTARTED);
    }
    if (!board->in_bootloader && ++board->watchdog_ms > WATCHDOG_MS) {
        sim_board_crash(board);
    }
    if (board->in_bootloader) {
        wait_for_bootloader(board);
        return;
    }
    board->uptime_ms++;
    board->uart_tx_room = UART_BYTES_PER_MS;
    board->uart_rx_due = (uint8_t)(board->uart_rx_count == 0 ? 0
                                   : board->uart_rx_due > UINT8_MAX - UART_BYTES_PER_MS
                                       ? UINT8_MAX
                                       : board->uart_rx_due + UART_BYTES_PER_MS);
    board->busy_us -= board->busy_us < 1000 ? board->busy_us : 1000;
    if (board->busy_us == 0 && !board->hung) {
        firmware_step(&board->firmware, board->uptime_ms);
    }
    if (pop(&board->outgoing, &frame)) {
        board->host->send(board->host->context, &frame);
    }
}
