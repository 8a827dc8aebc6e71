/* The IS25LP128, a 16 MiB SPI flash chip. No function here waits while it is busy. */
#ifndef PORTABLE_SERVICE_STORAGE_LOG_CHIP_H
#define PORTABLE_SERVICE_STORAGE_LOG_CHIP_H

#include "portable/service/flash.h"

#define LOG_CHIP_BYTES ((uint32_t)0x1000000)
#define LOG_CHIP_SECTOR_BYTES 4096U

struct log_chip {
    /**
     * The chip gave its JEDEC identity when it was last asked. One that is still erasing after a
     * reset cannot, so this may become true at a later call.
     */
    bool answers;
    const struct spi_bus *bus;
};

/** Changes nothing that the chip holds. @p bus may be NULL. */
void log_chip_start(struct log_chip *chip, const struct spi_bus *bus);
bool log_chip_is_ready(struct log_chip *chip);

/* Each of these is false while the chip is busy or dead. */
bool log_chip_read(struct log_chip *chip, uint32_t address, uint8_t *bytes, uint16_t len);
/** The bytes must lie within one page of 256. */
bool log_chip_write(struct log_chip *chip, uint32_t address, const uint8_t *bytes, uint16_t len);
bool log_chip_erase_sector(struct log_chip *chip, uint32_t address);
/** Lifts the write protection, if other firmware has left any. */
bool log_chip_unprotect(struct log_chip *chip);

#endif
