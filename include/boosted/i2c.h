/* An I2C master, for chips with numbered registers. */
#ifndef BOOSTED_I2C_H
#define BOOSTED_I2C_H

#include <stdbool.h>
#include <stdint.h>

#define BOOSTED_I2C_MAX_LEN 32U

/**
 * Addresses have 7 bits. Both calls end in bounded time,
 * and are false on a NACK or a stuck bus.
 */
struct boosted_i2c {
    void *context;
    /** Start, the address, @p reg, the bytes, stop. */
    bool (*write)(void *context, uint8_t address, uint8_t reg, const uint8_t *bytes, uint8_t len);
    /** Start, the address, @p reg, repeated start, the address, the bytes, stop. */
    bool (*read)(void *context, uint8_t address, uint8_t reg, uint8_t *bytes, uint8_t len);
};

#endif
