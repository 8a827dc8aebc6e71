/* Self-programming. No hardware protects the bootloader or the last page: only this file does. */
#include "port.h"
#include "portable/core/bytes.h"

#include <string.h>
#include <xc.h>

#define INSTRUCTION_BYTES 3U
#define INSTRUCTION_ADDRESSES 2U
#define PAGE_ADDRESSES 0x800U
#define PAGES_PER_TABLE 32U /* TBLPAG holds an address's bits from 16 up */
#define LATCH_TABLE 0xFAU
#define FLASH_BYTES ((FLASH_LAST_PAGE + 1UL) * FLASH_PAGE_BYTES)
#define ERASED 0xFFU

#define ERASE_PAGE 0x4003U
#define WRITE_PAIR 0x4001U
#define BUSY 0x8000U
#define FAILED 0x2000U
#define BUSY_LIMIT_US 60000U

struct place {
    uint16_t page;
    uint16_t byte;
};

/* For an offset below FLASH_BYTES. Only a 16-bit division is quick here. */
static struct place place_of(uint32_t offset)
{
    const uint16_t page = (uint16_t)(offset >> 10) / (FLASH_PAGE_BYTES >> 10);

    return (struct place){page, (uint16_t)((uint16_t)offset - page * FLASH_PAGE_BYTES)};
}

static uint16_t low_address(struct place place)
{
    return (uint16_t)(place.page % PAGES_PER_TABLE * PAGE_ADDRESSES +
                      place.byte / INSTRUCTION_BYTES * INSTRUCTION_ADDRESSES);
}

static void read_bytes(void *unused, uint32_t offset, uint8_t *bytes, uint16_t len)
{
    (void)unused;
    if (offset >= FLASH_BYTES || len > FLASH_BYTES - offset) { /* it would trap */
        memset(bytes, ERASED, len);
        return;
    }
    const struct place place = place_of(offset);
    uint16_t address = low_address(place);
    uint16_t part = place.byte % INSTRUCTION_BYTES;

    TBLPAG = place.page / PAGES_PER_TABLE;
    for (; len > 0; len--) {
        if (part < 2) {
            const uint16_t low = __builtin_tblrdl(address);

            *bytes++ = (uint8_t)(part++ == 0 ? low : low >> 8);
            continue;
        }
        *bytes++ = (uint8_t)__builtin_tblrdh(address);
        part = 0;
        address += INSTRUCTION_ADDRESSES;
        if (address == 0) {
            TBLPAG++;
        }
    }
}

static bool may_change(uint16_t page)
{
    return page >= FLASH_BOOT_PAGES && page < FLASH_LAST_PAGE;
}

static bool run_nvm_operation(uint16_t operation, struct place place)
{
    const bool interrupts_were_on = INTCON2bits.GIE;

    INTCON2bits.GIE = 0; /* an interrupt would break the key sequence */
    NVMADRU = place.page / PAGES_PER_TABLE;
    NVMADR = low_address(place);
    NVMCON = operation;
    __builtin_write_NVM();
    const bool done = clock_await(&NVMCON, BUSY, 0, BUSY_LIMIT_US) && !(NVMCON & FAILED);

    NVMCON = 0; /* so that a stray jump to the key sequence changes nothing */
    if (interrupts_were_on) {
        INTCON2bits.GIE = 1;
    }
    return done;
}

static bool erase_page(void *unused, uint16_t page)
{
    (void)unused;
    return may_change(page) && run_nvm_operation(ERASE_PAGE, (struct place){page, 0});
}

static void latch(uint16_t address, const uint8_t bytes[INSTRUCTION_BYTES])
{
    __builtin_tblwtl(address, (uint16_t)load_le(bytes, 2));
    __builtin_tblwth(address, bytes[2]);
}

static bool write_pair(void *unused, uint32_t offset, const uint8_t bytes[FLASH_WRITE_BYTES])
{
    const struct place place = place_of(offset);
    uint8_t found[FLASH_WRITE_BYTES];

    if (offset >= FLASH_BYTES || !may_change(place.page) || place.byte % FLASH_WRITE_BYTES != 0) {
        return false;
    }
    TBLPAG = LATCH_TABLE;
    latch(0, bytes);
    latch(INSTRUCTION_ADDRESSES, bytes + INSTRUCTION_BYTES);
    if (!run_nvm_operation(WRITE_PAIR, place)) {
        return false;
    }
    read_bytes(unused, offset, found, sizeof found);
    return memcmp(found, bytes, sizeof found) == 0;
}

const struct program_flash dspic_flash = {NULL, read_bytes, erase_page, write_pair};
