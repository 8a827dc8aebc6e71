/* The XR battery's board around the real firmware, a millisecond at a time. */
#ifndef SIM_BOARD_H
#define SIM_BOARD_H

#include "firmware/app/firmware.h"
#include "flash.h"
#include "rider.h"

#define SIM_QUEUE_FRAMES 32U
#define SIM_UART_RX_BYTES 256U
#define SIM_TLC_REGISTERS 0x14U

struct sim_queue {
    struct {
        uint32_t id;
        uint8_t len;
        uint8_t data[BOOSTED_CLASSIC_MAX_LEN];
    } frames[SIM_QUEUE_FRAMES];
    uint8_t first;
    uint8_t count;
};

struct sim_board {
    /* These may be changed at any time. */
    struct sim_world world;
    struct sim_rider rider;
    bool button_down;
    bool lights_dead;
    bool hung; /* the processor is stuck, until it is reset */
    void *uart_context;
    /** Optional. It gets every byte that the UART sends. */
    void (*uart_write)(void *uart_context, uint8_t byte);

    /* These may be read. */
    struct firmware firmware;
    struct sim_flash *flash; /* or NULL */
    bool powered;
    bool outputs[BOARD_OUTPUT_COUNT];
    uint16_t resets;
    uint16_t lost_frames;

    const struct boosted_host *host;
    struct firmware_options options;
    struct firmware_retained retained;
    struct board board;
    struct boosted_i2c monitor_bus;
    struct boosted_i2c lights_bus;
    uint8_t tlc[SIM_TLC_REGISTERS];
    struct sim_queue outgoing;
    struct sim_queue incoming;
    struct boosted_text uart_line;
    uint32_t uptime_ms;
    uint32_t busy_us;
    uint16_t watchdog_ms;
    uint16_t since_rider_step_ms;
    uint8_t boot_pulse_ms;
    uint8_t uart_tx_room;
    uint16_t frame_bytes_sent; /* bytes of an SSP frame that the UART has sent so far */
    uint8_t frame_len;
    uint8_t uart_rx[SIM_UART_RX_BYTES];
    uint16_t uart_rx_first;
    uint16_t uart_rx_count;
    uint8_t uart_rx_due; /* bytes that the baud rate has let arrive */
    bool restarting;
    /* A pointer, so that a board without flash links no bootloader, and fits an AVR. */
    bool (*run_bootloader)(struct sim_flash *flash, enum board_start cause);
    bool in_bootloader;
    bool image_starts;
    enum board_start cause;
};

/**
 * Makes a board that is switched off. Its frames and its UART's lines go to @p host. It must not
 * move afterwards.
 */
void sim_board_make(struct sim_board *board, const struct boosted_host *host,
                    const struct firmware_options *options, uint8_t soc_percent,
                    uint8_t imbalance_percent);

/** Call it before the first tick. A board without flash saves nothing. */
void sim_board_fit_flash(struct sim_board *board, struct sim_flash *flash);

/** A byte for the UART. False if too many are waiting. */
bool sim_board_type(struct sim_board *board, uint8_t byte);

void sim_board_tick(struct sim_board *board);
void sim_board_receive(struct sim_board *board, const struct boosted_frame *frame);

/** Resets the processor as a trap does. The monitor chip and the FETs are left as they are. */
void sim_board_crash(struct sim_board *board);

/** The same, as a brown-out does that the RAM outlasts. */
void sim_board_brown_out(struct sim_board *board);

/** How bright a light really is, given the state of its driver. */
uint8_t sim_board_light(const struct sim_board *board, uint8_t channel);

struct sim_firmware_config {
    uint8_t battery; /* enum firmware_battery */
    uint8_t activity;
    uint8_t inject;
    int32_t soc;
    int32_t imbalance;
    int32_t crashes;
    int32_t wheel_mv;
    bool switch_on;
    bool chip_dead;
    /* The host's, and all optional. */
    uint8_t *program_memory;
    uint8_t *chip_memory;
    void *uart_context;
    void (*uart_write)(void *uart_context, uint8_t byte);
};

/** The state of the profile below. */
struct sim_firmware {
    struct sim_board board;
    struct sim_flash flash;
    const struct sim_firmware_config *config;
    uint32_t ticked_ms;
    int32_t crashes;
    uint8_t pressing_ms;
};

/** Runs the simulated board on a bus. */
extern const struct boosted_profile sim_firmware_profile;

#endif
