/* cannelloni's UDP format, version 2. It has no checksum, acknowledgement or heartbeat. */
#include "lib/bridge/wire.h"
#include "lib/support/linux_frame.h"
#include "portable/core/bytes.h"

#include <string.h>

#define VERSION 2
#define DATA_OPERATION 0
#define HEADER_BYTES 5
#define MAX_FRAME_BYTES (6 + BOOSTED_FD_MAX_LEN)
#define FD_MARK 0x80U
#define RETRY_US (20 * US_PER_MS)

struct cannelloni {
    struct wire wire;
    uint8_t sequence;
    uint8_t expected;
    int64_t retry_us;
};

static uint8_t *put_frame(uint8_t *out, const struct boosted_frame *frame)
{
    out = store_be(out, linux_id_of(frame), 4);
    if (frame->flags & BOOSTED_FRAME_FD) {
        *out++ = frame->len | FD_MARK;
        *out++ = linux_fd_flags_of(frame);
    } else {
        *out++ = frame->len;
    }
    return mempcpy(out, frame->data, frame->flags & BOOSTED_FRAME_REMOTE ? 0 : frame->len);
}

/* Returns where the frame ends, or NULL. */
static const uint8_t *take_frame(const uint8_t *at, const uint8_t *end, struct boosted_frame *frame)
{
    if (end - at < 5 || ((at[4] & FD_MARK) && end - at < 6)) {
        return NULL;
    }
    set_linux_id(frame, load_be(at, 4));
    frame->len = at[4] & (uint8_t)~FD_MARK;
    if (at[4] & FD_MARK) {
        add_linux_fd_flags(frame, at++[5]);
    }
    at += 5;
    const uint8_t size = frame->flags & BOOSTED_FRAME_REMOTE ? 0 : frame->len;
    if (!boosted_frame_is_valid(frame) || end - at < size) {
        return NULL;
    }
    memcpy(frame->data, at, size);
    return at + size;
}

/* It runs once to check and once to deliver, so that a damaged datagram gives no frames at all. */
static bool parse_frames(struct wire *wire, const struct datagram *datagram, bool delivering)
{
    const uint8_t *const end = datagram->bytes + datagram->size;
    const uint8_t *at = datagram->bytes + HEADER_BYTES;
    struct boosted_frame frame = {0};

    for (uint64_t count = load_be(datagram->bytes + 3, 2); count > 0; count--) {
        if (!(at = take_frame(at, end, &frame))) {
            return false;
        }
        if (delivering) {
            wire->setup.deliver(wire->setup.context, &frame,
                                datagram->arrived_us + wire->setup.max_age_us);
        }
    }
    return true;
}

static enum wire_verdict receive(struct wire *wire, const struct datagram *datagram, int64_t now_us)
{
    struct cannelloni *link = (struct cannelloni *)wire;

    (void)now_us;
    if (datagram->size >= HEADER_BYTES && datagram->bytes[0] != VERSION) {
        return WIRE_WRONG_VERSION;
    }
    if (datagram->size < HEADER_BYTES || datagram->bytes[1] != DATA_OPERATION ||
        !parse_frames(wire, datagram, false)) {
        return WIRE_MALFORMED;
    }
    const uint8_t ahead = (uint8_t)(datagram->bytes[2] - link->expected);
    if (!wire->up || ahead < UINT8_MAX - 8) { /* one just behind was only reordered */
        wire->counts.missed_datagrams += wire->up && ahead <= INT8_MAX ? ahead : 0;
        link->expected = (uint8_t)(datagram->bytes[2] + 1);
    }
    wire->up = true;
    parse_frames(wire, datagram, true);
    return WIRE_ACCEPTED;
}

static bool send_batch(struct cannelloni *link)
{
    struct wire *wire = &link->wire;
    uint8_t bytes[WIRE_MAX_DATAGRAM] = {VERSION, DATA_OPERATION, link->sequence};
    uint8_t *out = bytes + HEADER_BYTES;
    uint32_t count = 0;

    while (count < wire->queued && out + MAX_FRAME_BYTES <= bytes + sizeof bytes) {
        out = put_frame(out, &wire_entry(wire, count++)->frame);
    }
    store_be(bytes + 3, count, 2);
    if (!wire_send(wire, (struct datagram){bytes, (size_t)(out - bytes)})) {
        return false;
    }
    link->sequence++;
    for (wire->counts.sent += count; count > 0; count--) {
        wire_pop(wire);
    }
    return true;
}

static int64_t poll_link(struct wire *wire, int64_t now_us)
{
    struct cannelloni *link = (struct cannelloni *)wire;

    for (; wire_expiry_us(wire) <= now_us; wire->counts.expired++) {
        wire_pop(wire);
    }
    while (wire->queued > 0 && now_us >= link->retry_us) {
        link->retry_us = send_batch(link) ? now_us : now_us + RETRY_US;
    }
    return wire->queued > 0 ? link->retry_us : WIRE_NEVER;
}

const struct wire_type cannelloni_wire = {
    .state_size = sizeof(struct cannelloni),
    .default_port = 20000,
    .port_count = 1,
    .carries_fd = true,
    .receive = receive,
    .poll = poll_link,
};
