/* CRC-32, as zlib computes it. */
#ifndef PORTABLE_SERVICE_CRC32_H
#define PORTABLE_SERVICE_CRC32_H

#include <stdint.h>

/** @p crc is 0, or the result for the bytes before. */
uint32_t crc32_add(uint32_t crc, const uint8_t *bytes, uint16_t len);

#endif
