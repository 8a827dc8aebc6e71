/* Enough of the dsPIC's peripherals to run the port. It fails the test on any unsafe write. */
#ifndef TESTS_CHIP_MODEL_H
#define TESTS_CHIP_MODEL_H

#include "boosted/i2c.h"
#include "portable/service/flash.h"

#define MODEL_ITSELF
#include <xc.h>

#define MODEL_INSTRUCTIONS (0x55800 / 2)

struct model_bus {
    const struct boosted_i2c *chip;
    bool stuck;
    unsigned recovery_clocks;
    char wire[256]; /* the last transfer, such as "S 10 05 R 11 40+ 85- P" */
};

struct model {
    /* What is wrong with it. */
    bool pll_dead;
    bool can_dead;
    bool adc_dead;
    bool spi_dead;
    bool flash_dead;

    uint16_t analog[9];
    struct model_bus buses[2];
    const struct spi_bus *log_chip;
    const char *typed; /* what is yet to arrive at the UART, without a pause */
    char printed[4096];
    unsigned long nops;
    unsigned watchdog_feeds;
    unsigned resets;
    unsigned idles;
    unsigned jumps_to_the_image;
    unsigned flash_operations;
    bool latch_came_first;
    uint16_t port_b_pins;
};

extern struct model model;

/** As after a warm reset, which is said to leave GIE clear. */
void model_reset(void);

/** A reset after which every register that software can write holds noise. */
void model_scramble(uint64_t seed);

/** A millisecond passes. A handler runs only if the chip would run it. */
void model_tick(void);

/** The program memory, which outlasts a reset. A test that uses it erases it first. */
uint32_t model_instruction_at(uint32_t address);
void model_erase_all(void);

/** Lets it see the port's last write. */
void model_settle(void);

/** Acknowledges the frame in the transmit buffer, and gives its words; or NULL if there is none. */
const volatile uint16_t *model_take_frame(void);

/** Passes a frame's buffer words through the filter, and into the FIFO. */
void model_give_frame(const uint16_t words[8]);

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl*) */
void _T1Interrupt(void);
void _U1RXInterrupt(void);
void _U1TXInterrupt(void);
void _OscillatorFail(void);
void _AddressError(void);
void _StackError(void);
void _MathError(void);
void _DMACError(void);
void _DefaultInterrupt(void);
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl*) */

#endif
