#include "portable/service/storage/log_chip.h"

#include "portable/core/bytes.h"

#include <string.h>

enum {
    WRITE_STATUS = 0x01,
    PROGRAM = 0x02,
    READ = 0x03,
    READ_STATUS = 0x05,
    ENABLE_WRITE = 0x06,
    READ_IDENTITY = 0x9F,
    WAKE = 0xAB,
    ERASE_SECTOR = 0xD7
};
enum {
    STATUS_BUSY = 0x01,
    STATUS_PROTECTION = 0x3C,
    STATUS_QUAD = 0x40,
    NO_STATUS = 0xFF
};

static uint8_t exchange(const struct log_chip *chip, uint8_t byte)
{
    return chip->bus->exchange(chip->bus->context, byte);
}

static void transmit(const struct log_chip *chip, const uint8_t *bytes, uint16_t len)
{
    for (uint16_t i = 0; i < len; i++) {
        exchange(chip, bytes[i]);
    }
}

static void begin(const struct log_chip *chip, uint8_t command)
{
    chip->bus->select(chip->bus->context, true);
    exchange(chip, command);
}

static void begin_at(const struct log_chip *chip, uint8_t command, uint32_t address)
{
    uint8_t bytes[3];

    store_be(bytes, address, sizeof bytes);
    begin(chip, command);
    transmit(chip, bytes, sizeof bytes);
}

static void end(const struct log_chip *chip)
{
    chip->bus->select(chip->bus->context, false);
}

static void receive_and_end(const struct log_chip *chip, uint8_t *bytes, uint16_t len)
{
    for (uint16_t i = 0; i < len; i++) {
        bytes[i] = exchange(chip, 0xFF);
    }
    end(chip);
}

static uint8_t read_status(const struct log_chip *chip)
{
    uint8_t status;

    begin(chip, READ_STATUS);
    receive_and_end(chip, &status, 1);
    return status;
}

bool log_chip_is_ready(struct log_chip *chip)
{
    static const uint8_t expected[] = {0x9D, 0x60, 0x18};
    uint8_t identity[sizeof expected];

    if (!chip->bus) {
        return false;
    }
    uint8_t status = read_status(chip);

    if (status & STATUS_BUSY) {
        chip->answers = chip->answers && status != NO_STATUS;
        return false;
    }
    /* A line that is stuck low would pass for an idle chip. */
    begin(chip, READ_IDENTITY);
    receive_and_end(chip, identity, sizeof identity);
    chip->answers = memcmp(identity, expected, sizeof expected) == 0;
    return chip->answers;
}

void log_chip_start(struct log_chip *chip, const struct spi_bus *bus)
{
    chip->bus = bus;
    chip->answers = false;
    if (!bus) {
        return;
    }
    end(chip);
    begin(chip, WAKE);
    end(chip);
    /* Waking takes a few microseconds. Clocking bytes with the chip deselected passes that time. */
    for (uint8_t i = 0; i < 4; i++) {
        exchange(chip, 0xFF);
    }
    log_chip_is_ready(chip);
}

bool log_chip_read(struct log_chip *chip, uint32_t address, uint8_t *bytes, uint16_t len)
{
    if (!log_chip_is_ready(chip)) {
        return false;
    }
    begin_at(chip, READ, address);
    receive_and_end(chip, bytes, len);
    return log_chip_is_ready(chip);
}

static bool enable_write(struct log_chip *chip)
{
    if (!log_chip_is_ready(chip)) {
        return false;
    }
    begin(chip, ENABLE_WRITE);
    end(chip);
    return true;
}

bool log_chip_write(struct log_chip *chip, uint32_t address, const uint8_t *bytes, uint16_t len)
{
    if (!enable_write(chip)) {
        return false;
    }
    begin_at(chip, PROGRAM, address);
    transmit(chip, bytes, len);
    end(chip);
    return true;
}

bool log_chip_erase_sector(struct log_chip *chip, uint32_t address)
{
    if (!enable_write(chip)) {
        return false;
    }
    begin_at(chip, ERASE_SECTOR, address);
    end(chip);
    return true;
}

bool log_chip_unprotect(struct log_chip *chip)
{
    if (!log_chip_is_ready(chip)) {
        return false;
    }
    uint8_t status = read_status(chip);

    if (!(status & STATUS_PROTECTION)) {
        return true;
    }
    if (!enable_write(chip)) {
        return false;
    }
    begin(chip, WRITE_STATUS);
    exchange(chip, status & STATUS_QUAD);
    end(chip);
    return true;
}
