/* The processor's flash and the IS25LP128, with a power cut at any write or erase. */
#ifndef SIM_FLASH_H
#define SIM_FLASH_H

#include "portable/service/flash.h"

#define SIM_PROGRAM_BYTES ((FLASH_LAST_PAGE + 1UL) * FLASH_PAGE_BYTES)
#define SIM_CHIP_BYTES 0x1000000UL
#define SIM_CHIP_PAGE_BYTES 256U

struct sim_flash {
    struct program_flash program;
    struct spi_bus log_bus;
    /** Each operation adds the time for which it stalls the processor. The board consumes it. */
    uint32_t busy_us;

    /** A dead chip does nothing, and every byte from it is dead_byte, at first FF. */
    bool chip_dead;
    uint8_t dead_byte;
    /** The chip never finishes its current write or erase, or else its next. */
    bool chip_stuck;
    /** The status register's non-volatile bits. Any of BP0 to BP3 protects the whole chip here. */
    uint8_t chip_status;
    bool chip_asleep;

    /**
     * Counts the writes and erases of both memories. The power is cut during number cut_at, from 1.
     */
    uint32_t operations;
    uint32_t cut_at;
    /** Nothing more is written until sim_flash_power_up(). */
    bool cut;
    /** With cut_at, it chooses what the cut leaves. */
    uint32_t seed;

    /**
     * Set by a forbidden page, a misaligned or invalid address, or a second write without an erase.
     */
    bool misused;
    uint32_t page_erases[FLASH_LAST_PAGE + 1];

    /* The rest is the model's own. */
    uint8_t *program_memory, *chip_memory;
    uint32_t random;
    bool selected, write_enabled, ignoring;
    uint16_t chip_busy_ms;
    uint8_t command;
    uint32_t clocked, address;
    uint8_t latches[SIM_CHIP_PAGE_BYTES];
};

/** The memories are the caller's, and hold each byte inverted, so that all zeros is erased. */
void sim_flash_make(struct sim_flash *flash, uint8_t *program_memory, uint8_t *chip_memory);
void sim_flash_run(struct sim_flash *flash, uint16_t elapsed_ms);
void sim_flash_power_up(struct sim_flash *flash);

#endif
