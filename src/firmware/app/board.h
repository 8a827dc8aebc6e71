/* All that the firmware needs of its board. No call but an erase takes more than a few ms. */
#ifndef FIRMWARE_BOARD_H
#define FIRMWARE_BOARD_H

#include "boosted/frame.h"
#include "boosted/i2c.h"
#include "portable/service/flash.h"

/* The fuse has no output here, so no mistake above this interface can blow it. */
enum board_output {
    BOARD_POWER_LATCH, /* keeps the board's own supply on */
    BOARD_PRECHARGE,
    BOARD_DIVIDERS,
    BOARD_MONITOR_BOOT,
    BOARD_LIGHTS, /* takes the LED driver out of reset */
    BOARD_OUTPUT_COUNT
};

enum board_input {
    BOARD_BUTTON_DOWN,
    BOARD_ESC_PLUGGED
};

/* Each is a 10-bit ADC reading. */
enum board_analog {
    BOARD_CHARGE_FET_THERMISTOR,
    BOARD_DISCHARGE_FET_THERMISTOR,
    BOARD_PACK_VOLTAGE,
    BOARD_CHARGER_VOLTAGE,
    BOARD_OUTPUT_VOLTAGE,
    BOARD_ANALOG_COUNT
};

#define BOARD_NO_READING 0xFFFFU

/** Why the processor has started. */
enum board_start {
    BOARD_POWERED_UP,
    BOARD_CRASHED,      /* a trap or the watchdog; its RAM is as it was */
    BOARD_CLOCK_FAILED, /* its clock did not start */
    BOARD_RESTARTED,    /* on purpose; its RAM is as it was */
    BOARD_INTERRUPTED   /* by a brown-out or the reset pin; its RAM may be as it was */
};

struct board {
    void *context;
    const struct boosted_i2c *monitor_bus;
    const struct boosted_i2c *lights_bus;
    void (*set)(void *context, enum board_output output, bool on);
    bool (*read_input)(void *context, enum board_input input);
    uint16_t (*measure)(void *context, enum board_analog analog);
    /** Queues an extended data frame. False if there is no room. */
    bool (*send)(void *context, const struct boosted_frame *frame);
    bool (*receive)(void *context, struct boosted_frame *frame);
    /** Frames refused, never acknowledged or overrun since the start. It wraps. */
    uint16_t (*lost_frames)(void *context);
    /** False if the UART has no room. */
    bool (*print)(void *context, char character);
    void (*feed_watchdog)(void *context);
    /** False if the UART has received nothing more. */
    bool (*read_byte)(void *context, uint8_t *byte);
    /** Does not return on a real board. The next start is BOARD_RESTARTED, and the FETs stay. */
    void (*restart)(void *context);
    const struct program_flash *program_flash; /* or NULL, and then nothing is saved */
    const struct spi_bus *log_bus;             /* or NULL */
};

#endif
