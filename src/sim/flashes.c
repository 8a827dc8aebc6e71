#include "sim/flashes.h"

#include <string.h>

#define WORD_WRITE_US 50U
#define SPI_BYTE_US 3U

/* The IS25LP128's instructions and status bits, and its longest times. */
enum {
    WRSR = 0x01,
    PP = 0x02,
    NORD = 0x03,
    WRDI = 0x04,
    RDSR = 0x05,
    WREN = 0x06,
    SER = 0x20,
    RDJDID = 0x9F,
    RDPD = 0xAB,
    DP = 0xB9,
    SER_TOO = 0xD7
};
enum {
    WIP = 0x01,
    WEL = 0x02,
    BP = 0x3C
};
enum {
    PP_MS = 1,
    WRSR_MS = 15,
    SER_MS = 300
};
#define SECTOR_BYTES 4096U
#define FLOATING 0xFFU

enum outcome {
    DONE,
    UNTOUCHED,
    SOME_BITS,
    FEW_BITS,
    MAX_BITS,
    NOISE
};

static uint8_t random_byte(struct sim_flashes *flashes)
{
    flashes->random = flashes->random * 1664525U + 1013904223UL;
    return (uint8_t)(flashes->random >> 24);
}

static enum outcome begin_operation(struct sim_flashes *flashes)
{
    if (flashes->cut) {
        return UNTOUCHED;
    }
    if (++flashes->operations != flashes->cut_at) {
        return DONE;
    }
    flashes->cut = true;
    flashes->random = (uint32_t)((flashes->seed * 40503U + flashes->cut_at) * 2654435761UL);
    return (enum outcome)(random_byte(flashes) % (NOISE + 1));
}

static void change(struct sim_flashes *flashes, enum outcome outcome, uint8_t *cell, uint8_t goal)
{
    uint8_t reached = 0xFF;

    switch (outcome) {
    case DONE:
        break;
    case UNTOUCHED:
        return;
    case SOME_BITS:
        reached = random_byte(flashes);
        break;
    case FEW_BITS:
        reached = random_byte(flashes) < 32 ? random_byte(flashes) : 0;
        break;
    case MAX_BITS:
        reached = random_byte(flashes) < 32 ? random_byte(flashes) : 0xFF;
        break;
    case NOISE:
        goal = random_byte(flashes);
        break;
    }
    *cell = (uint8_t)((*cell & ~reached) | (goal & reached));
}

static void erase_cells(struct sim_flashes *flashes, uint8_t *cells, uint16_t len)
{
    enum outcome outcome = begin_operation(flashes);

    for (uint16_t i = 0; i < len; i++) {
        change(flashes, outcome, &cells[i], 0);
    }
}

static bool allowed(struct sim_flashes *flashes, bool proper)
{
    flashes->misused = flashes->misused || !proper;
    return proper;
}

static bool is_open(uint32_t page)
{
    return page >= FLASH_BOOT_PAGES && page < FLASH_LAST_PAGE;
}

static void program_read(void *context, uint32_t offset, uint8_t *bytes, uint16_t len)
{
    struct sim_flashes *flashes = context;

    if (!allowed(flashes, offset <= SIM_PROGRAM_BYTES - len)) {
        memset(bytes, 0, len);
        return;
    }
    for (uint16_t i = 0; i < len; i++) {
        bytes[i] = (uint8_t)~flashes->program_memory[offset + i];
    }
}

static bool program_erase(void *context, uint16_t page)
{
    struct sim_flashes *flashes = context;

    if (flashes->cut || !allowed(flashes, is_open(page))) {
        return false;
    }
    flashes->busy_us += FLASH_ERASE_MS * (uint32_t)1000;
    flashes->page_erases[page]++;
    erase_cells(flashes, &flashes->program_memory[(uint32_t)page * FLASH_PAGE_BYTES],
                FLASH_PAGE_BYTES);
    return !flashes->cut;
}

static bool program_write(void *context, uint32_t offset, const uint8_t bytes[FLASH_WRITE_BYTES])
{
    struct sim_flashes *flashes = context;

    if (flashes->cut ||
        !allowed(flashes, is_open(offset / FLASH_PAGE_BYTES) && offset % FLASH_WRITE_BYTES == 0)) {
        return false;
    }
    enum outcome outcome = begin_operation(flashes);
    uint8_t *cells = &flashes->program_memory[offset];

    flashes->busy_us += WORD_WRITE_US;
    for (uint16_t i = 0; i < FLASH_WRITE_BYTES; i++) {
        allowed(flashes, cells[i] == 0);
        change(flashes, outcome, &cells[i], (uint8_t)(cells[i] | ~bytes[i]));
    }
    return !flashes->cut;
}

static void program_chip_page(struct sim_flashes *flashes)
{
    enum outcome outcome = begin_operation(flashes);
    uint8_t *cells = &flashes->chip_memory[flashes->address & ~(SIM_CHIP_PAGE_BYTES - 1UL)];

    for (uint16_t i = 0; i < SIM_CHIP_PAGE_BYTES; i++) {
        if (flashes->latches[i] != 0xFF) {
            change(flashes, outcome, &cells[i], (uint8_t)(cells[i] | ~flashes->latches[i]));
        }
    }
}

/* An instruction that changes anything takes effect as the chip is deselected. */
static void finish_command(struct sim_flashes *flashes)
{
    uint8_t command = flashes->command;
    bool may_write = flashes->write_enabled && !(flashes->chip_status & BP);

    if (command == RDPD || command == DP) {
        flashes->chip_asleep = command == DP;
    } else if ((command == WREN || command == WRDI) && flashes->clocked == 1) {
        flashes->write_enabled = command == WREN;
    } else if (command == WRSR && flashes->clocked == 2 && flashes->write_enabled) {
        change(flashes, begin_operation(flashes), &flashes->chip_status, (uint8_t)flashes->address);
        flashes->chip_status &= (uint8_t) ~(WIP | WEL);
        flashes->chip_busy_ms = WRSR_MS;
    } else if (command == PP && flashes->clocked > 4 && may_write) {
        program_chip_page(flashes);
        flashes->chip_busy_ms = PP_MS;
    } else if ((command == SER || command == SER_TOO) && flashes->clocked == 4 && may_write) {
        erase_cells(flashes, &flashes->chip_memory[flashes->address & ~(SECTOR_BYTES - 1UL)],
                    SECTOR_BYTES);
        flashes->chip_busy_ms = SER_MS;
    }
}

static void chip_select(void *context, bool selected)
{
    struct sim_flashes *flashes = context;

    if (selected == flashes->selected) {
        return;
    }
    if (!selected && flashes->clocked > 0 && !flashes->ignoring && !flashes->chip_dead) {
        finish_command(flashes);
    }
    flashes->selected = selected;
    flashes->clocked = 0;
    flashes->address = 0;
}

static uint8_t chip_exchange(void *context, uint8_t byte)
{
    static const uint8_t identity[] = {0x9D, 0x60, 0x18};
    struct sim_flashes *flashes = context;

    flashes->busy_us += SPI_BYTE_US;
    if (flashes->chip_dead) {
        return flashes->dead_byte;
    }
    if (!flashes->selected || !flashes->chip_memory) {
        return FLOATING;
    }
    uint32_t index = flashes->clocked++;

    if (index == 0) {
        flashes->command = byte;
        flashes->ignoring =
            flashes->chip_asleep ? byte != RDPD : flashes->chip_busy_ms > 0 && byte != RDSR;
        memset(flashes->latches, 0xFF, sizeof flashes->latches);
    } else if (flashes->ignoring) {
        return FLOATING;
    } else if (flashes->command == RDSR) {
        return (uint8_t)(flashes->chip_status | (flashes->write_enabled ? WEL : 0) |
                         (flashes->chip_busy_ms > 0 ? WIP : 0));
    } else if (flashes->command == RDJDID) {
        return identity[(index - 1) % sizeof identity];
    } else if (index < 4) {
        flashes->address = flashes->address << 8 | byte;
    } else if (flashes->command == NORD) {
        return (uint8_t)~flashes->chip_memory[(flashes->address + index - 4) % SIM_CHIP_BYTES];
    } else if (flashes->command == PP) {
        flashes->latches[(flashes->address + index - 4) % SIM_CHIP_PAGE_BYTES] = byte;
    }
    return FLOATING;
}

void sim_flashes_make(struct sim_flashes *flashes, uint8_t *program_memory, uint8_t *chip_memory)
{
    memset(flashes, 0, sizeof *flashes);
    flashes->program = (struct program_flash){flashes, program_read, program_erase, program_write};
    flashes->log_bus = (struct spi_bus){flashes, chip_select, chip_exchange};
    flashes->dead_byte = FLOATING;
    flashes->program_memory = program_memory;
    flashes->chip_memory = chip_memory;
}

void sim_flashes_run(struct sim_flashes *flashes, uint16_t elapsed_ms)
{
    if (flashes->chip_busy_ms == 0 || flashes->chip_stuck) {
        return;
    }
    if (flashes->chip_busy_ms > elapsed_ms) {
        flashes->chip_busy_ms = (uint16_t)(flashes->chip_busy_ms - elapsed_ms);
        return;
    }
    flashes->chip_busy_ms = 0;
    flashes->write_enabled = false;
}

void sim_flashes_power_up(struct sim_flashes *flashes)
{
    flashes->cut = false;
    flashes->selected = false;
    flashes->write_enabled = false;
    flashes->chip_asleep = false;
    flashes->chip_busy_ms = 0;
}
