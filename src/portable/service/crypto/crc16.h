/* CRC-16/MODBUS. It detects accidental damage, but not forgery. */
#ifndef PORTABLE_SERVICE_CRC16_H
#define PORTABLE_SERVICE_CRC16_H

#include <stdint.h>

#define CRC16_START 0xFFFFU

static inline uint16_t crc16_add(uint16_t crc, const uint8_t *bytes, uint16_t len)
{
    while (len-- > 0) {
        crc ^= *bytes++;
        for (unsigned bit = 0; bit < 8; bit++) {
            crc = (uint16_t)(crc & 1U ? (crc >> 1) ^ 0xA001U : (unsigned)crc >> 1);
        }
    }
    return crc;
}

#endif
