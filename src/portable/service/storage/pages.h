/* Erasing and writing the program flash, with a read-back to verify each. */
#ifndef PORTABLE_SERVICE_PAGES_H
#define PORTABLE_SERVICE_PAGES_H

#include "portable/service/flash.h"

/* What is read at a time. It divides a page, and is a multiple of FLASH_WRITE_BYTES. */
#define PAGE_CHUNK_BYTES 96U

static inline uint32_t page_offset(uint16_t page)
{
    return (uint32_t)page * FLASH_PAGE_BYTES;
}

bool bytes_are_blank(const uint8_t *bytes, uint16_t len);
bool page_is_blank(const struct program_flash *flash, uint16_t page);

/** False unless it is blank afterwards. */
bool page_erase(const struct program_flash *flash, uint16_t page);

/** Writes whole words into erased flash. False unless they read back. */
bool page_write(const struct program_flash *flash, uint32_t offset, const uint8_t *bytes,
                uint16_t len);

/*
 * A tagged word is a tag, a 16-bit value, and the complement of those three bytes. A write or erase
 * that is cut short leaves some bit set in both halves, so it never reads as another valid word.
 */
void tagged_word_make(uint8_t word[FLASH_WRITE_BYTES], uint8_t tag, uint16_t value);
bool tagged_word_is_valid(const uint8_t word[FLASH_WRITE_BYTES]);
uint16_t tagged_word_value(const uint8_t word[FLASH_WRITE_BYTES]);

#endif
