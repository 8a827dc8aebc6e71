#include "ssp.h"

#include "portable/service/crypto/crc16.h"

#include <string.h>

#define FLAG 0xC0U
#define CRC_BYTES 2U

enum position {
    AT_FLAG,
    AT_DESTINATION,
    AT_SOURCE,
    AT_COMMAND,
    AT_LENGTH,
    AT_DATA
};

/* A flag byte that ends or interrupts one frame may also begin the next. */
static void restart_frame(struct ssp_reader *reader, uint8_t byte)
{
    reader->taken = byte == FLAG ? AT_DESTINATION : AT_FLAG;
    reader->crc = CRC16_START;
}

static void drop(struct ssp_reader *reader, uint8_t byte)
{
    if (reader->taken > AT_SOURCE) {
        reader->dropped++;
    }
    restart_frame(reader, byte);
}

/* Takes a byte between the two flags. False if it is not valid at this position. */
static bool take_inner(struct ssp_reader *reader, uint8_t own_address, uint8_t byte)
{
    struct service_message *message = &reader->message;
    const uint16_t at = reader->taken;

    if ((at == AT_DESTINATION && byte != own_address) || (at == AT_SOURCE && byte == FLAG) ||
        (at == AT_LENGTH && byte > SERVICE_MAX_DATA)) {
        return false;
    }
    if (at == AT_COMMAND) {
        message->command = byte;
    } else if (at == AT_LENGTH) {
        message->len = byte;
    } else if (at >= AT_DATA) {
        const uint16_t index = (uint16_t)(at - AT_DATA);

        if (index >= message->len) {
            return byte == (uint8_t)(index == message->len ? reader->crc >> 8 : reader->crc);
        }
        message->data[index] = byte;
    }
    reader->crc = crc16_add(reader->crc, &byte, 1);
    return true;
}

bool ssp_take(struct ssp_reader *reader, uint8_t own_address, uint8_t byte, uint32_t now_ms,
              struct service_message *message)
{
    const bool was_silent = now_ms - reader->last_byte_ms > SSP_SILENCE_MS;
    const bool is_last = reader->taken == AT_DATA + reader->message.len + CRC_BYTES;

    reader->last_byte_ms = now_ms;
    if (is_last && !was_silent && byte == FLAG) {
        *message = reader->message;
        restart_frame(reader, byte);
        return true;
    }
    if (is_last || was_silent || reader->taken == AT_FLAG ||
        !take_inner(reader, own_address, byte)) {
        drop(reader, byte);
    } else {
        reader->taken++;
    }
    return false;
}

uint16_t ssp_frame(const struct service_message *message, uint8_t to, uint8_t from, uint8_t *frame)
{
    const uint16_t len = (uint16_t)(AT_DATA + message->len);

    frame[AT_FLAG] = FLAG;
    frame[AT_DESTINATION] = to;
    frame[AT_SOURCE] = from;
    frame[AT_COMMAND] = message->command;
    frame[AT_LENGTH] = message->len;
    memcpy(frame + AT_DATA, message->data, message->len);
    const uint16_t crc = crc16_add(CRC16_START, frame + AT_DESTINATION, (uint16_t)(len - 1U));

    store_be(&frame[len], crc, CRC_BYTES);
    frame[len + CRC_BYTES] = FLAG;
    return (uint16_t)(len + CRC_BYTES + 1U);
}
