#include "bootloader.h"

#include "firmware/boot/boot.h"
#include "portable/core/bytes.h"
#include "portable/service/storage/pages.h"
#include "portable/service/update/journal.h"

#include <stddef.h>

#define INSTRUCTION_BYTES 3U
#define GOTO 0x040000UL /* with the address's low 16 bits; the next instruction has the rest */
#define ERASED 0xFFFFFFUL

static uint32_t offset_of(uint32_t address)
{
    return address / 2 * INSTRUCTION_BYTES;
}

static uint32_t instruction_at(const struct sim_flash *flash, uint32_t address)
{
    uint8_t bytes[INSTRUCTION_BYTES];

    flash->program.read(flash->program.context, offset_of(address), bytes, sizeof bytes);
    return load_le(bytes, sizeof bytes);
}

static void program(struct sim_flash *flash, uint32_t address, uint32_t instruction)
{
    store_le(&flash->program_memory[offset_of(address)], ~instruction, INSTRUCTION_BYTES);
}

void sim_program_first_image(struct sim_flash *flash, const uint8_t version[IMAGE_VERSION_BYTES])
{
    struct journal journal;

    journal_open(&journal, &flash->program);
    if (journal.state != IMAGE_FIRST || !page_is_blank(&flash->program, FLASH_RUNNING_PAGE)) {
        return;
    }
    program(flash, IMAGE_ADDRESS, GOTO | IMAGE_CODE_ADDRESS);
    program(flash, IMAGE_ADDRESS + 2, 0);
    program(flash, IMAGE_DESCRIPTOR_ADDRESS, IMAGE_MAGIC);
    program(flash, IMAGE_DESCRIPTOR_ADDRESS + 2, IMAGE_LAYOUT | IMAGE_BOARD << 8);
    program(flash, IMAGE_DESCRIPTOR_ADDRESS + 4, load_le(version, IMAGE_VERSION_BYTES));
    program(flash, IMAGE_CODE_ADDRESS, 0);
}

static bool image_starts(const struct sim_flash *flash)
{
    const uint32_t first = instruction_at(flash, IMAGE_ADDRESS);
    const uint32_t second = instruction_at(flash, IMAGE_ADDRESS + 2);
    const uint32_t target = second << 16 | (first & 0xFFFEU);

    return (first & 0xFF0001UL) == GOTO && second <= 0x7FU && target >= IMAGE_CODE_ADDRESS &&
           target < IMAGE_END_ADDRESS && instruction_at(flash, target) != ERASED;
}

/* The board model pauses its watchdog here. The bootloader's own tests check that it is fed. */
static void feed_nothing(void *unused)
{
    (void)unused;
}

bool sim_run_bootloader(struct sim_flash *flash, enum board_start cause)
{
    const struct boot_board board = {NULL, &flash->program, feed_nothing};

    return boot_run(&board, cause == BOARD_POWERED_UP  ? BOOT_POWERED_UP
                            : cause == BOARD_RESTARTED ? BOOT_RESTARTED
                                                       : BOOT_CRASHED) &&
           image_starts(flash);
}
