#include "lib/bridge/native_format.h"

#include "portable/core/bytes.h"

#include <sodium.h>
#include <string.h>

#define MAGIC 0xB5U
#define VERSION 1U
#define EXTENDED 0x04U /* not a version digit, at which a released end would warn */
#define KEYED 0x02U
#define HELLO 0x01U
#define CRC_BYTES 2U
#define START_BYTES 2U
#define COUNTER_BYTES 6U
#define SHORT_COUNTER_BYTES 3U
#define HEADER_BYTES 18U
#define REPORT_BYTES 3U /* without its bits */
#define HELLO_BODY_BYTES (NATIVE_HELLO_BYTES - NATIVE_TAG_BYTES)
#define KEY_LABEL "boostedd/1 data"

/* The first byte of a frame. */
#define FORM_FD 0x80U
#define FORM_EXTENDED 0x40U
#define FORM_REMOTE 0x20U
#define FORM_BRS 0x01U /* FD only; a classic frame has its length in the low four bits */
#define FORM_ESI 0x02U
#define FORM_LENGTH 0x0FU

static uint8_t *put_start(uint8_t *out, bool has_key, unsigned kind)
{
    *out++ = MAGIC;
    *out++ = (uint8_t)(VERSION << 4 | (has_key ? KEYED : 0) | kind);
    return out;
}

enum wire_verdict native_classify(const struct wire_setup *setup, const struct datagram *datagram,
                                  bool *is_hello)
{
    const uint8_t *bytes = datagram->bytes;

    if (datagram->size < 2 || datagram->size > WIRE_MAX_DATAGRAM || bytes[0] != MAGIC) {
        return WIRE_MALFORMED;
    }
    if (bytes[1] >> 4 != VERSION) {
        return WIRE_WRONG_VERSION;
    }
    *is_hello = bytes[1] & HELLO;
    return ((bytes[1] & KEYED) != 0) == setup->has_key ? WIRE_ACCEPTED : WIRE_WRONG_SECURITY;
}

/* Returns the size of the check. */
static size_t check_hello(const struct wire_setup *setup, const uint8_t *hello, uint8_t *check)
{
    if (!setup->has_key) {
        store_le(check, wire_crc16(0, hello, HELLO_BODY_BYTES), CRC_BYTES);
        return CRC_BYTES;
    }
    crypto_generichash(check, NATIVE_TAG_BYTES, hello, HELLO_BODY_BYTES, setup->key,
                       WIRE_KEY_BYTES);
    return NATIVE_TAG_BYTES;
}

size_t native_write_hello(const struct wire_setup *setup, const struct native_hello *hello,
                          uint8_t out[NATIVE_HELLO_BYTES])
{
    uint8_t *at = mempcpy(put_start(out, setup->has_key, HELLO), &hello->nonce, NATIVE_NONCE_BYTES);

    at = store_le(mempcpy(at, &hello->echo, NATIVE_NONCE_BYTES), hello->clock_us, 4);
    return HELLO_BODY_BYTES + check_hello(setup, out, at);
}

enum wire_verdict native_read_hello(const struct wire_setup *setup, const struct datagram *datagram,
                                    struct native_hello *hello)
{
    const uint8_t *bytes = datagram->bytes;
    uint8_t check[NATIVE_TAG_BYTES];

    if (datagram->size != HELLO_BODY_BYTES + (setup->has_key ? NATIVE_TAG_BYTES : CRC_BYTES)) {
        return WIRE_MALFORMED;
    }
    if (sodium_memcmp(check, bytes + HELLO_BODY_BYTES, check_hello(setup, bytes, check)) != 0) {
        return setup->has_key ? WIRE_WRONG_KEY : WIRE_FAILS_CHECK;
    }
    memcpy(&hello->nonce, bytes + 2, NATIVE_NONCE_BYTES);
    memcpy(&hello->echo, bytes + 2 + NATIVE_NONCE_BYTES, NATIVE_NONCE_BYTES);
    hello->clock_us = load_le(bytes + HELLO_BODY_BYTES - 4, 4);
    return WIRE_ACCEPTED;
}

void native_derive_seal(const struct wire_setup *setup, const struct nonce *sender,
                        const struct nonce *receiver, struct native_seal *seal)
{
    uint8_t input[sizeof KEY_LABEL - 1 + 2 * sizeof *sender];
    uint8_t *nonces = mempcpy(input, KEY_LABEL, sizeof KEY_LABEL - 1);

    memcpy(mempcpy(nonces, sender, sizeof *sender), receiver, sizeof *receiver);
    seal->has_key = setup->has_key;
    seal->crc = wire_crc16(0, nonces, 2 * sizeof *sender);
    crypto_generichash(seal->key, sizeof seal->key, input, sizeof input, setup->key,
                       WIRE_KEY_BYTES);
}

size_t native_envelope_bytes(bool is_extended)
{
    return START_BYTES + (is_extended ? SHORT_COUNTER_BYTES : COUNTER_BYTES);
}

size_t native_max_overhead_bytes(bool is_extended, bool has_key)
{
    return native_envelope_bytes(is_extended) + HEADER_BYTES +
           (is_extended ? REPORT_BYTES + NATIVE_REPORT_DATAGRAMS / 8 : 0) +
           (has_key ? NATIVE_TAG_BYTES : CRC_BYTES);
}

size_t native_seal_data(const struct native_seal *seal, bool is_extended, uint64_t counter,
                        uint8_t *bytes, size_t body_size)
{
    uint8_t nonce[crypto_aead_chacha20poly1305_ietf_NPUBBYTES] = {0};
    const size_t envelope_size = native_envelope_bytes(is_extended);
    uint8_t *body = store_le64(put_start(bytes, seal->has_key, is_extended ? EXTENDED : 0), counter,
                               envelope_size - START_BYTES);
    const size_t size = envelope_size + body_size;

    if (!seal->has_key) {
        store_le(bytes + size, wire_crc16(seal->crc, bytes, size), CRC_BYTES);
        return size + CRC_BYTES;
    }
    store_le64(nonce, counter, COUNTER_BYTES);
    crypto_aead_chacha20poly1305_ietf_encrypt(body, NULL, body, body_size, bytes, envelope_size,
                                              NULL, nonce, seal->key);
    return size + NATIVE_TAG_BYTES;
}

static uint64_t widen_counter(uint64_t low_bits, uint64_t newest_counter)
{
    const uint64_t range = UINT64_C(1) << 8 * SHORT_COUNTER_BYTES;
    const uint64_t lowest = newest_counter > range / 2 ? newest_counter - range / 2 : 0;

    return lowest + (low_bits - lowest) % range;
}

bool native_open_data(const struct native_seal *seal, const struct datagram *datagram,
                      uint64_t newest_counter, struct native_data *data)
{
    const size_t check_size = seal->has_key ? NATIVE_TAG_BYTES : CRC_BYTES;
    const uint8_t *bytes = datagram->bytes;
    const size_t envelope_size = native_envelope_bytes(bytes[1] & EXTENDED);
    uint8_t nonce[crypto_aead_chacha20poly1305_ietf_NPUBBYTES] = {0};

    if (datagram->size < envelope_size + HEADER_BYTES + check_size) {
        return false;
    }
    const size_t checked = datagram->size - check_size;
    const uint64_t counter = load_le64(bytes + START_BYTES, envelope_size - START_BYTES);

    data->is_extended = bytes[1] & EXTENDED;
    data->counter = data->is_extended ? widen_counter(counter, newest_counter) : counter;
    data->body_size = checked - envelope_size;
    if (!seal->has_key) {
        memcpy(data->body, bytes + envelope_size, data->body_size);
        return load_le(bytes + checked, CRC_BYTES) == wire_crc16(seal->crc, bytes, checked);
    }
    store_le64(nonce, data->counter, COUNTER_BYTES);
    return crypto_aead_chacha20poly1305_ietf_decrypt(data->body, NULL, NULL, bytes + envelope_size,
                                                     data->body_size + check_size, bytes,
                                                     envelope_size, nonce, seal->key) == 0;
}

uint8_t *native_put_header(uint8_t *out, const struct native_header *header)
{
    uint8_t size = 0;

    out = store_le(store_le(out, header->clock_us, 4), header->your_clock_us, 4);
    out = store_le(store_le(store_le(out, header->ack, 2), header->room, 2), header->skipped, 2);
    out = store_le(store_le(out, header->base, 2), header->first, 2);
    if (!header->has_report) {
        return out;
    }
    for (uint64_t rest = header->missing; rest != 0; rest >>= 8) {
        size++;
    }
    return store_le64(store_le(store_le(out, header->seen, 2), size, 1), header->missing, size);
}

const uint8_t *native_take_header(const struct native_data *data, struct native_header *header)
{
    const uint8_t *at = data->body;

    *header = (struct native_header){
        .clock_us = load_le(at, 4),
        .your_clock_us = load_le(at + 4, 4),
        .ack = (uint16_t)load_le(at + 8, 2),
        .room = (uint16_t)load_le(at + 10, 2),
        .skipped = (uint16_t)load_le(at + 12, 2),
        .base = (uint16_t)load_le(at + 14, 2),
        .first = (uint16_t)load_le(at + 16, 2),
        .has_report = data->is_extended,
    };
    at += HEADER_BYTES;
    if (!header->has_report) {
        return at;
    }
    if (data->body_size < HEADER_BYTES + REPORT_BYTES || at[2] > NATIVE_REPORT_DATAGRAMS / 8 ||
        data->body_size < HEADER_BYTES + REPORT_BYTES + at[2]) {
        return NULL;
    }
    header->seen = (uint16_t)load_le(at, 2);
    header->missing = load_le64(at + REPORT_BYTES, at[2]);
    return at + REPORT_BYTES + at[2];
}

size_t native_frame_bytes(const struct boosted_frame *frame)
{
    return (frame->flags & BOOSTED_FRAME_FD ? 4U : 3U) +
           (frame->flags & BOOSTED_FRAME_EXTENDED ? 4U : 2U) +
           (frame->flags & BOOSTED_FRAME_REMOTE ? 0U : frame->len);
}

uint8_t *native_put_frame(uint8_t *out, const struct boosted_frame *frame, uint16_t age_ms)
{
    const unsigned extended = frame->flags & BOOSTED_FRAME_EXTENDED ? FORM_EXTENDED : 0;
    const unsigned remote = frame->flags & BOOSTED_FRAME_REMOTE ? FORM_REMOTE : 0;

    if (frame->flags & BOOSTED_FRAME_FD) {
        *out++ = (uint8_t)(FORM_FD | extended | (frame->flags & BOOSTED_FRAME_BRS ? FORM_BRS : 0) |
                           (frame->flags & BOOSTED_FRAME_ESI ? FORM_ESI : 0));
        *out++ = frame->len;
    } else {
        *out++ = (uint8_t)(extended | remote | frame->len);
    }
    out = store_le(store_le(out, age_ms, 2), frame->id, extended ? 4 : 2);
    return mempcpy(out, frame->data, remote ? 0 : frame->len);
}

const uint8_t *native_take_frame(const uint8_t *at, const uint8_t *end, struct boosted_frame *frame,
                                 uint16_t *age_ms)
{
    const uint8_t form = *at++;
    const size_t id_size = form & FORM_EXTENDED ? 4 : 2;

    if ((size_t)(end - at) < (form & FORM_FD ? 3 : 2) + id_size) {
        return NULL;
    }
    frame->flags = (uint8_t)((form & FORM_EXTENDED ? BOOSTED_FRAME_EXTENDED : 0) |
                             (form & FORM_REMOTE ? BOOSTED_FRAME_REMOTE : 0));
    frame->len = form & FORM_LENGTH;
    if (form & FORM_FD) {
        frame->flags |= (uint8_t)(BOOSTED_FRAME_FD | (form & FORM_BRS ? BOOSTED_FRAME_BRS : 0) |
                                  (form & FORM_ESI ? BOOSTED_FRAME_ESI : 0));
        frame->len = *at++;
    }
    *age_ms = (uint16_t)load_le(at, 2);
    frame->id = load_le(at + 2, id_size);
    at += 2 + id_size;
    const uint8_t size = form & FORM_REMOTE ? 0 : frame->len;
    if (!boosted_frame_is_valid(frame) || end - at < size) {
        return NULL;
    }
    memcpy(frame->data, at, size);
    return at + size;
}
