#include "sim/flash.h"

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
    SER_ALTERNATE = 0xD7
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

/* How far an operation gets. All but the first are what a power cut can leave. */
enum outcome {
    DONE,
    UNTOUCHED,
    SOME_BITS,
    FEW_BITS,
    NEARLY_ALL_BITS,
    NOISE
};

static uint8_t random_byte(struct sim_flash *flash)
{
    flash->random = flash->random * 1664525U + 1013904223UL;
    return (uint8_t)(flash->random >> 24);
}

static enum outcome begin_operation(struct sim_flash *flash)
{
    if (flash->cut) {
        return UNTOUCHED;
    }
    if (++flash->operations != flash->cut_at) {
        return DONE;
    }
    flash->cut = true;
    flash->random = (uint32_t)((flash->seed * 40503U + flash->cut_at) * 2654435761UL);
    return (enum outcome)(random_byte(flash) % (NOISE + 1));
}

static void change(struct sim_flash *flash, enum outcome outcome, uint8_t *cell, uint8_t goal)
{
    uint8_t reached = 0xFF;

    switch (outcome) {
    case DONE:
        break;
    case UNTOUCHED:
        return;
    case SOME_BITS:
        reached = random_byte(flash);
        break;
    case FEW_BITS:
        reached = random_byte(flash) < 32 ? random_byte(flash) : 0;
        break;
    case NEARLY_ALL_BITS:
        reached = random_byte(flash) < 32 ? random_byte(flash) : 0xFF;
        break;
    case NOISE:
        goal = random_byte(flash);
        break;
    }
    *cell = (uint8_t)((*cell & ~reached) | (goal & reached));
}

static void erase_cells(struct sim_flash *flash, uint8_t *cells, uint16_t len)
{
    enum outcome outcome = begin_operation(flash);

    for (uint16_t i = 0; i < len; i++) {
        change(flash, outcome, &cells[i], 0);
    }
}

static bool allowed(struct sim_flash *flash, bool proper)
{
    flash->misused = flash->misused || !proper;
    return proper;
}

static bool is_writable_page(uint32_t page)
{
    return page >= FLASH_BOOT_PAGES && page < FLASH_LAST_PAGE;
}

static void program_read(void *context, uint32_t offset, uint8_t *bytes, uint16_t len)
{
    struct sim_flash *flash = context;

    if (!allowed(flash, offset <= SIM_PROGRAM_BYTES - len)) {
        memset(bytes, 0, len);
        return;
    }
    for (uint16_t i = 0; i < len; i++) {
        bytes[i] = (uint8_t)~flash->program_memory[offset + i];
    }
}

static bool program_erase(void *context, uint16_t page)
{
    struct sim_flash *flash = context;

    if (flash->cut || !allowed(flash, is_writable_page(page))) {
        return false;
    }
    flash->busy_us += FLASH_ERASE_MS * (uint32_t)1000;
    flash->page_erases[page]++;
    erase_cells(flash, &flash->program_memory[(uint32_t)page * FLASH_PAGE_BYTES], FLASH_PAGE_BYTES);
    return !flash->cut;
}

static bool program_write(void *context, uint32_t offset, const uint8_t bytes[FLASH_WRITE_BYTES])
{
    struct sim_flash *flash = context;

    if (flash->cut || !allowed(flash, is_writable_page(offset / FLASH_PAGE_BYTES) &&
                                          offset % FLASH_WRITE_BYTES == 0)) {
        return false;
    }
    enum outcome outcome = begin_operation(flash);
    uint8_t *cells = &flash->program_memory[offset];

    flash->busy_us += WORD_WRITE_US;
    for (uint16_t i = 0; i < FLASH_WRITE_BYTES; i++) {
        allowed(flash, cells[i] == 0);
        change(flash, outcome, &cells[i], (uint8_t)(cells[i] | ~bytes[i]));
    }
    return !flash->cut;
}

static void program_chip_page(struct sim_flash *flash)
{
    enum outcome outcome = begin_operation(flash);
    uint8_t *cells = &flash->chip_memory[flash->address & ~(SIM_CHIP_PAGE_BYTES - 1UL)];

    for (uint16_t i = 0; i < SIM_CHIP_PAGE_BYTES; i++) {
        if (flash->latches[i] != 0xFF) {
            change(flash, outcome, &cells[i], (uint8_t)(cells[i] | ~flash->latches[i]));
        }
    }
}

/* An instruction that changes anything takes effect as the chip is deselected. */
static void finish_command(struct sim_flash *flash)
{
    uint8_t command = flash->command;
    bool may_write = flash->write_enabled && !(flash->chip_status & BP);

    if (command == RDPD || command == DP) {
        flash->chip_asleep = command == DP;
    } else if ((command == WREN || command == WRDI) && flash->clocked == 1) {
        flash->write_enabled = command == WREN;
    } else if (command == WRSR && flash->clocked == 2 && flash->write_enabled) {
        change(flash, begin_operation(flash), &flash->chip_status, (uint8_t)flash->address);
        flash->chip_status &= (uint8_t) ~(WIP | WEL);
        flash->chip_busy_ms = WRSR_MS;
    } else if (command == PP && flash->clocked > 4 && may_write) {
        program_chip_page(flash);
        flash->chip_busy_ms = PP_MS;
    } else if ((command == SER || command == SER_ALTERNATE) && flash->clocked == 4 && may_write) {
        erase_cells(flash, &flash->chip_memory[flash->address & ~(SECTOR_BYTES - 1UL)],
                    SECTOR_BYTES);
        flash->chip_busy_ms = SER_MS;
    }
}

static void chip_select(void *context, bool selected)
{
    struct sim_flash *flash = context;

    if (selected == flash->selected) {
        return;
    }
    if (!selected && flash->clocked > 0 && !flash->ignoring && !flash->chip_dead) {
        finish_command(flash);
    }
    flash->selected = selected;
    flash->clocked = 0;
    flash->address = 0;
}

static uint8_t chip_exchange(void *context, uint8_t byte)
{
    static const uint8_t identity[] = {0x9D, 0x60, 0x18};
    struct sim_flash *flash = context;

    flash->busy_us += SPI_BYTE_US;
    if (flash->chip_dead) {
        return flash->dead_byte;
    }
    if (!flash->selected || !flash->chip_memory) {
        return FLOATING;
    }
    uint32_t index = flash->clocked++;

    if (index == 0) {
        flash->command = byte;
        flash->ignoring =
            flash->chip_asleep ? byte != RDPD : flash->chip_busy_ms > 0 && byte != RDSR;
        memset(flash->latches, 0xFF, sizeof flash->latches);
    } else if (flash->ignoring) {
        return FLOATING;
    } else if (flash->command == RDSR) {
        return (uint8_t)(flash->chip_status | (flash->write_enabled ? WEL : 0) |
                         (flash->chip_busy_ms > 0 ? WIP : 0));
    } else if (flash->command == RDJDID) {
        return identity[(index - 1) % sizeof identity];
    } else if (index < 4) {
        flash->address = flash->address << 8 | byte;
    } else if (flash->command == NORD) {
        return (uint8_t)~flash->chip_memory[(flash->address + index - 4) % SIM_CHIP_BYTES];
    } else if (flash->command == PP) {
        flash->latches[(flash->address + index - 4) % SIM_CHIP_PAGE_BYTES] = byte;
    }
    return FLOATING;
}

void sim_flash_make(struct sim_flash *flash, uint8_t *program_memory, uint8_t *chip_memory)
{
    memset(flash, 0, sizeof *flash);
    flash->program = (struct program_flash){flash, program_read, program_erase, program_write};
    flash->log_bus = (struct spi_bus){flash, chip_select, chip_exchange};
    flash->dead_byte = FLOATING;
    flash->program_memory = program_memory;
    flash->chip_memory = chip_memory;
}

void sim_flash_run(struct sim_flash *flash, uint16_t elapsed_ms)
{
    if (flash->chip_busy_ms == 0 || flash->chip_stuck) {
        return;
    }
    if (flash->chip_busy_ms > elapsed_ms) {
        flash->chip_busy_ms = (uint16_t)(flash->chip_busy_ms - elapsed_ms);
        return;
    }
    flash->chip_busy_ms = 0;
    flash->write_enabled = false;
}

void sim_flash_power_up(struct sim_flash *flash)
{
    flash->cut = false;
    flash->selected = false;
    flash->write_enabled = false;
    flash->chip_asleep = false;
    flash->chip_busy_ms = 0;
}
