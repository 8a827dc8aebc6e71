/* The service's messages as frames on a UART, between the lines of the text log. */
#ifndef PORTABLE_SERVICE_TRANSPORT_SSP_H
#define PORTABLE_SERVICE_TRANSPORT_SSP_H

#include "portable/service/message.h"

#define SSP_MAX_FRAME_BYTES 256U
#define SSP_HOST 1U
#define SSP_BATTERY 2U
#define SSP_SILENCE_MS 100U /* a longer pause ends a frame that was cut */

/** Start it as all zeros. */
struct ssp_reader {
    struct service_message message;
    uint32_t last_byte_ms;
    uint16_t taken; /* of this frame's bytes */
    uint16_t crc;
    uint16_t dropped; /* frames for us that were cut or damaged; wraps */
};

/**
 * True for a whole frame with a right CRC, and only then is @p message written. Apart from that
 * copy, every byte takes the same time.
 */
bool ssp_take(struct ssp_reader *reader, uint8_t own_address, uint8_t byte, uint32_t now_ms,
              struct service_message *message);

/** @p frame has room for SSP_MAX_FRAME_BYTES. Returns the length. */
uint16_t ssp_frame(const struct service_message *message, uint8_t to, uint8_t from, uint8_t *frame);

#endif
