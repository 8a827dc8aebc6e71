/*
 * Plays any bytes to a wire as datagrams, frames and time. Some of the native wire's datagrams are
 * sealed with the session's own key, or nothing would get past the check.
 */
#include "lib/bridge/native.h"

#include <stdlib.h>
#include <string.h>

extern const char opening[]; /* the wire's name */

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static bool bus_has_room;

static bool send_datagram(void *context, const struct datagram *datagram)
{
    (void)context;
    if (datagram->size == 0 || datagram->size > WIRE_MAX_DATAGRAM) {
        abort();
    }
    return true;
}

static bool has_room(void *context)
{
    (void)context;
    return bus_has_room;
}

static void deliver(void *context, const struct boosted_frame *frame, int64_t expires_us)
{
    (void)context;
    (void)expires_us;
    if (!boosted_frame_is_valid(frame)) {
        abort();
    }
}

static void shake_hands(struct native *link, uint8_t name, int64_t now_us)
{
    const struct native_hello hello = {{{1, name}}, link->offer, 0};
    uint8_t bytes[NATIVE_HELLO_BYTES];

    native_wire.receive(
        &link->wire,
        &(struct datagram){bytes, native_write_hello(&link->wire.setup, &hello, bytes)}, now_us);
}

static void play(struct wire *wire, uint8_t action, const uint8_t *bytes, size_t size,
                 int64_t now_us)
{
    struct native *link = wire->type == &native_wire ? (struct native *)wire : NULL;
    uint8_t sealed[WIRE_MAX_DATAGRAM];

    if (action % 8 == 0) {
        for (size_t i = 0; i < 8 * size; i++) {
            wire_offer(wire, &(struct boosted_frame){.len = i % 9}, now_us);
        }
    } else if (link && action % 8 == 1) {
        shake_hands(link, (uint8_t)size, now_us);
    } else if (link && action % 8 > 2) {
        const bool is_extended = size % 4 != 0;

        memcpy(sealed + native_envelope_bytes(is_extended), bytes, size);
        const uint64_t counter = link->session.newest_counter + 5 - action % 8;
        native_wire.receive(
            wire,
            &(struct datagram){sealed, native_seal_data(&link->session.receiving, is_extended,
                                                        counter, sealed, size)},
            now_us);
    } else {
        uint8_t *exact = malloc(size + 1); /* so that reading past the end shows */

        memcpy(exact + 1, bytes, size);
        wire->type->receive(wire,
                            &(struct datagram){exact + 1, size,
                                               action % 8U % wire->type->port_count, false, now_us},
                            now_us);
        free(exact);
    }
}

#define IF_NAMED(name) strcmp(opening, #name) == 0 ? &name##_wire:

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct wire_type *type = WIRES(IF_NAMED) NULL;
    const struct wire_setup setup = {NULL,    send_datagram,    has_room,
                                     deliver, 1000 * US_PER_MS, size % 2};
    struct wire *wire = wire_new(type, &setup, 0);
    int64_t now_us = 0;

    while (size >= 2 && size - 2 >= data[1]) {
        bus_has_room = data[0] & 8;
        now_us += INT64_C(1) << (data[0] >> 4) * 3 / 2;
        play(wire, data[0], data + 2, data[1], now_us);
        if (type->poll(wire, now_us) <= now_us) {
            abort(); /* the daemon would spin */
        }
        size -= 2U + data[1];
        data += 2U + data[1];
    }
    wire_free(wire);
    return 0;
}
