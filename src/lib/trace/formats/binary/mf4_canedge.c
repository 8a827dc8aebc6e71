/*
 * Unpacks the .MFC files of CSS Electronics' CANedge loggers: a header, as their mdf4-converters
 * read it, and then an MF4 file in Scott Vokes's heatshrink coding.
 */
#include "lib/trace/formats/binary/mf4.h"
#include "portable/core/bytes.h"

#define HEADER_BYTES 28
#define ENCRYPTED 0x11
#define COMPRESSED 0x22
#define HEATSHRINK 0x01
#define MAX_WINDOW_BITS 15
#define WINDOW_BYTES (1U << MAX_WINDOW_BITS)

struct heatshrink {
    unsigned distance_bits, count_bits;
    uint64_t bits; /* the lowest bit_count are unread, the highest of them first */
    unsigned bit_count;
    unsigned distance, left_to_copy;
    unsigned head;
    uint8_t window[WINDOW_BYTES];
};

static unsigned take_bits(struct heatshrink *state, unsigned count)
{
    state->bit_count -= count;
    return (unsigned)(state->bits >> state->bit_count) & ((1U << count) - 1);
}

/* A symbol is 1 and a literal byte, or 0 and a back-reference. False if only padding is left. */
static bool take_symbol(struct heatshrink *state)
{
    if (state->bit_count == 0) {
        return false;
    }
    const bool literal = state->bits >> (state->bit_count - 1) & 1;
    if (state->bit_count <= (literal ? 8 : state->distance_bits + state->count_bits)) {
        return false;
    }
    state->bit_count--;
    if (literal) {
        state->window[state->head] = (uint8_t)take_bits(state, 8);
    }
    state->distance = literal ? 0 : take_bits(state, state->distance_bits) + 1;
    state->left_to_copy = literal ? 1 : take_bits(state, state->count_bits) + 1;
    return true;
}

static ssize_t produce(struct input *input, uint8_t *out, size_t room, struct error *error)
{
    struct heatshrink *state = input->state;
    struct input *below = input->below;
    size_t size = 0;

    for (; size < room; size++, state->left_to_copy--) {
        if (state->left_to_copy == 0) {
            if (!input_fill(below, sizeof state->bits, error)) {
                return -1;
            }
            for (; state->bit_count < 56 && input_available(below) > 0; state->bit_count += 8) {
                state->bits = state->bits << 8 | *below->next++;
            }
            if (!take_symbol(state)) {
                break;
            }
        }
        out[size] = state->window[(state->head + WINDOW_BYTES - state->distance) % WINDOW_BYTES];
        state->window[state->head] = out[size];
        state->head = (state->head + 1) % WINDOW_BYTES;
    }
    return (ssize_t)size;
}

bool mf4_unpack_canedge(struct input **input, struct error *error)
{
    if (!input_fill(*input, HEADER_BYTES, error)) {
        return false;
    }
    if (input_available(*input) < HEADER_BYTES) {
        return FAIL(error, "the file is cut short in its header");
    }
    const uint8_t *header = (*input)->next;
    if (header[14] == ENCRYPTED) {
        return FAIL(error, "this is an encrypted CANedge file (.MFE or .MFM); decrypt it first, "
                           "with its password and CSS Electronics' mdf2finalized");
    }
    const uint64_t count_bits = load_be(header + 20, 4);
    const uint64_t window_bytes = load_be(header + 24, 4);
    unsigned distance_bits = 4;
    while (distance_bits < MAX_WINDOW_BITS && 1U << distance_bits != window_bytes) {
        distance_bits++;
    }
    if (header[14] != COMPRESSED || header[15] != HEATSHRINK ||
        1U << distance_bits != window_bytes || count_bits < 3 || count_bits >= distance_bits) {
        return FAIL(error, "this CANedge file is packed in an unknown way");
    }
    struct input *layer = input_new(*input, sizeof(struct heatshrink), produce, error);
    if (!layer) {
        return false;
    }
    struct heatshrink *state = layer->state;
    state->distance_bits = distance_bits;
    state->count_bits = (unsigned)count_bits;
    (*input)->next += HEADER_BYTES;
    *input = layer;
    return true;
}
