#include "lib/bridge/wire.h"

#include <sodium.h>
#include <stdlib.h>

#define MAX_OFFER_GAP_US (50 * US_PER_MS) /* so that one pause is soon forgotten */

struct wire *wire_new(const struct wire_type *type, const struct wire_setup *setup, int64_t now_us)
{
    struct wire *wire = sodium_init() >= 0 ? calloc(1, type->state_size) : NULL;

    if (wire) {
        wire->type = type;
        wire->setup = *setup;
        if (type->start) {
            type->start(wire, now_us);
        }
    }
    return wire;
}

void wire_free(struct wire *wire)
{
    if (wire) {
        sodium_memzero(&wire->setup, sizeof wire->setup);
        sodium_memzero(wire + 1, wire->type->state_size - sizeof *wire);
        free(wire);
    }
}

void wire_offer(struct wire *wire, const struct boosted_frame *frame, int64_t born_us)
{
    wire->offered++;
    wire->offer_gap_us +=
        (earlier(born_us - wire->offered_us, MAX_OFFER_GAP_US) - wire->offer_gap_us) / 8;
    wire->offered_us = born_us;
    if ((frame->flags & BOOSTED_FRAME_FD) && !wire->type->carries_fd) {
        wire->counts.unsupported++;
    } else if (wire->queued == WIRE_QUEUE_FRAMES) {
        wire->counts.overflowed++;
    } else {
        *wire_entry(wire, wire->queued++) =
            (struct wire_entry){.frame = *frame, .born_us = born_us};
    }
}

void wire_pop(struct wire *wire)
{
    /* Starting over when it is empty keeps a quiet link within a few pages of memory. */
    wire->head = --wire->queued > 0 ? wire->head + 1 : 0;
}

int64_t wire_expiry_us(struct wire *wire)
{
    return wire->queued > 0 ? wire_entry(wire, 0)->born_us + wire->setup.max_age_us : WIRE_NEVER;
}

bool wire_send(const struct wire *wire, struct datagram datagram)
{
    return wire->setup.send(wire->setup.context, &datagram);
}

void wire_note_round_trip(struct wire *wire, int64_t sample_us)
{
    sample_us = sample_us > 0 ? sample_us : 1;
    wire->round_trip_us += (sample_us - wire->round_trip_us) / (wire->round_trip_us > 0 ? 8 : 1);
    if (sample_us > wire->worst_round_trip_us) {
        wire->worst_round_trip_us = sample_us;
    }
}

uint16_t wire_crc16(uint16_t crc, const uint8_t *bytes, size_t size)
{
    unsigned sum = (uint16_t)~crc;

    for (size_t i = 0; i < size; i++) {
        /* Eight steps at once of the reflected polynomial 0x8408, x^16 + x^12 + x^5 + 1. */
        const unsigned low = sum ^ bytes[i];
        const unsigned feedback = (low ^ low << 4) & 0xFF;

        sum = sum >> 8 ^ feedback << 8 ^ feedback << 3 ^ feedback >> 4;
    }
    return (uint16_t)~sum;
}
