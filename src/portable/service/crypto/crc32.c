#include "crc32.h"

#define POLYNOMIAL 0xEDB88320UL
#define CRC_BYTES 4U

uint32_t crc32_add(uint32_t crc, const uint8_t *bytes, uint16_t len)
{
    static const uint32_t of_nibble[16] = {
        0x00000000UL, 0x1DB71064UL, 0x3B6E20C8UL, 0x26D930ACUL, 0x76DC4190UL, 0x6B6B51F4UL,
        0x4DB26158UL, 0x5005713CUL, 0xEDB88320UL, 0xF00F9344UL, 0xD6D6A3E8UL, 0xCB61B38CUL,
        0x9B64C2B0UL, 0x86D3D2D4UL, 0xA00AE278UL, 0xBDBDF21CUL,
    };

    crc = ~crc;
    for (uint16_t i = 0; i < len; i++) {
        crc ^= bytes[i];
        crc = crc >> 4 ^ of_nibble[crc & 15];
        crc = crc >> 4 ^ of_nibble[crc & 15];
    }
    return ~crc;
}

static bool found(struct byte_error *error, uint16_t at, uint32_t bits)
{
    error->at = at;
    error->bits = (uint8_t)bits;
    return true;
}

bool crc32_find_error(uint32_t syndrome, uint16_t len, struct byte_error *error)
{
    if (syndrome == 0 || len > CRC32_MAX_REPAIR_BYTES) {
        return false;
    }
    for (unsigned i = 0; i < CRC_BYTES; i++) {
        const unsigned shift = 8 * (CRC_BYTES - 1 - i);

        if ((syndrome & ~((uint32_t)0xFF << shift)) == 0) {
            return found(error, (uint16_t)(len + i), syndrome >> shift);
        }
    }
    /*
     * A CRC is linear. So run backwards, the syndrome shrinks to one byte where the error entered.
     */
    while (len-- > 0) {
        for (unsigned bit = 0; bit < 8; bit++) {
            syndrome = syndrome >> 31 ? (syndrome ^ (uint32_t)POLYNOMIAL) << 1 | 1U : syndrome << 1;
        }
        if (syndrome <= 0xFF) {
            return found(error, len, syndrome);
        }
    }
    return false;
}
