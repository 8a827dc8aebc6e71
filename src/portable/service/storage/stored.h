/* What the store and the log share: their check and the look of erased flash. */
#ifndef PORTABLE_SERVICE_STORAGE_STORED_H
#define PORTABLE_SERVICE_STORAGE_STORED_H

#include <stdbool.h>
#include <stdint.h>

/** CRC-32, as zlib's. @p crc is 0, or the result for the bytes before. */
uint32_t stored_crc(uint32_t crc, const uint8_t *bytes, uint16_t len);
bool stored_is_blank(const uint8_t *bytes, uint16_t len);

#endif
