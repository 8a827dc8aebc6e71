#include "pages.h"

#include "portable/core/bytes.h"

#include <string.h>

#define HALF_WORD_BYTES 3U

bool bytes_are_blank(const uint8_t *bytes, uint16_t len)
{
    while (len-- > 0) {
        if (*bytes++ != 0xFF) {
            return false;
        }
    }
    return true;
}

bool page_is_blank(const struct program_flash *flash, uint16_t page)
{
    uint8_t chunk[PAGE_CHUNK_BYTES];

    for (uint16_t at = 0; at < FLASH_PAGE_BYTES; at += PAGE_CHUNK_BYTES) {
        flash->read(flash->context, page_offset(page) + at, chunk, sizeof chunk);
        if (!bytes_are_blank(chunk, sizeof chunk)) {
            return false;
        }
    }
    return true;
}

bool page_erase(const struct program_flash *flash, uint16_t page)
{
    return flash->erase(flash->context, page) && page_is_blank(flash, page);
}

bool page_write(const struct program_flash *flash, uint32_t offset, const uint8_t *bytes,
                uint16_t len)
{
    uint8_t found[FLASH_WRITE_BYTES];

    for (uint16_t at = 0; at < len; at += FLASH_WRITE_BYTES) {
        if (!bytes_are_blank(&bytes[at], FLASH_WRITE_BYTES) &&
            !flash->write(flash->context, offset + at, &bytes[at])) {
            return false;
        }
        flash->read(flash->context, offset + at, found, sizeof found);
        if (memcmp(found, &bytes[at], sizeof found) != 0) {
            return false;
        }
    }
    return true;
}

void tagged_word_make(uint8_t word[FLASH_WRITE_BYTES], uint8_t tag, uint16_t value)
{
    word[0] = tag;
    store_be(&word[1], value, 2);
    for (unsigned i = 0; i < HALF_WORD_BYTES; i++) {
        word[HALF_WORD_BYTES + i] = (uint8_t)~word[i];
    }
}

bool tagged_word_is_valid(const uint8_t word[FLASH_WRITE_BYTES])
{
    return ((word[0] ^ word[3]) & (word[1] ^ word[4]) & (word[2] ^ word[5])) == 0xFF;
}

uint16_t tagged_word_value(const uint8_t word[FLASH_WRITE_BYTES])
{
    return (uint16_t)load_be(&word[1], 2);
}
