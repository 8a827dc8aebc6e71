/* CRC-32, as zlib computes it. */
#ifndef PORTABLE_SERVICE_CRC32_H
#define PORTABLE_SERVICE_CRC32_H

#include <stdbool.h>
#include <stdint.h>

/* Up to this length, a test shows that no two single wrong bytes change the CRC alike. */
#define CRC32_MAX_REPAIR_BYTES 420U

/** The byte at that offset is right again once those bits are inverted. No bits, no error. */
struct byte_error {
    uint16_t at;
    uint8_t bits;
};

/** @p crc is 0, or the result for the bytes before. */
uint32_t crc32_add(uint32_t crc, const uint8_t *bytes, uint16_t len);

/**
 * Finds the one wrong byte that explains @p syndrome, which is the CRC of @p len bytes XOR the CRC
 * that was stored. Offsets from @p len on are the stored CRC's, highest byte first.
 *
 * @return false if there is none; @p error is then unchanged. Worse damage passes for one wrong
 * byte with a chance of @p len in 17 million.
 */
bool crc32_find_error(uint32_t syndrome, uint16_t len, struct byte_error *error);

#endif
