/* The layers that a file may be wrapped in: gzip, and UTF-16. */
#include "lib/stream/input.h"
#include "lib/stream/text_output.h"
#include "portable/core/bytes.h"

#include <string.h>
#include <zlib.h>

#define GZIP_ONLY (16 + MAX_WBITS)

struct gunzip {
    z_stream stream;
    bool between_members;
};

static ssize_t gunzip(struct input *input, uint8_t *out, size_t room, struct error *error)
{
    struct gunzip *state = input->state;
    struct input *below = input->below;
    z_stream *stream = &state->stream;

    stream->next_out = out;
    stream->avail_out = (uInt)room;
    for (;;) {
        stream->next_in = below->next;
        stream->avail_in = (uInt)input_available(below);
        const int result = inflate(stream, Z_NO_FLUSH);
        state->between_members &= below->next == stream->next_in;
        below->next = stream->next_in;
        if (result == Z_STREAM_END) {
            state->between_members = true; /* `cat a.gz b.gz` is one file */
            inflateReset(stream);
        } else if (result != Z_OK && result != Z_BUF_ERROR) {
            error_set(error, "the gzip data is damaged: %s",
                      stream->msg ? stream->msg : "no cause");
            return -1;
        }
        if (stream->avail_out < room) {
            return (ssize_t)(room - stream->avail_out);
        }
        if (!input_fill(below, 1, error)) {
            return -1;
        }
        if (input_available(below) == 0) {
            input->cut = !state->between_members;
            return 0;
        }
    }
}

static void end_gunzip(struct input *input)
{
    inflateEnd(&((struct gunzip *)input->state)->stream);
}

/* Surrogates come out as three bytes each. They can only be in comments, so nothing reads them. */
static ssize_t narrow_utf16(struct input *input, uint8_t *out, size_t room, struct error *error)
{
    const bool big_endian = *(bool *)input->state;
    struct input *below = input->below;
    size_t used = 0;

    if (!input_fill(below, 2, error)) {
        return -1;
    }
    for (; input_available(below) >= 2 && used + 3 <= room; below->next += 2) {
        const uint32_t unit = big_endian ? load_be(below->next, 2) : load_le(below->next, 2);

        used = (size_t)(put_utf8((char *)out + used, unit) - (char *)out);
    }
    input->cut = used == 0 && input_available(below) > 0;
    return (ssize_t)used;
}

static bool starts_with(const struct input *input, const char *bytes)
{
    return input_available(input) >= strlen(bytes) &&
           memcmp(input->next, bytes, strlen(bytes)) == 0;
}

static bool add_gunzip(struct input **input, struct error *error)
{
    struct input *layer = input_new(*input, sizeof(struct gunzip), gunzip, error);

    if (!layer) {
        return false;
    }
    *input = layer;
    if (inflateInit2(&((struct gunzip *)layer->state)->stream, GZIP_ONLY) != Z_OK) {
        return FAIL(error, "out of memory");
    }
    layer->release = end_gunzip;
    return input_fill(layer, 4, error);
}

static bool add_utf16(struct input **input, bool big_endian, struct error *error)
{
    struct input *layer = input_new(*input, sizeof big_endian, narrow_utf16, error);

    if (!layer) {
        return false;
    }
    *input = layer;
    *(bool *)layer->state = big_endian;
    return input_fill(layer, 4, error);
}

/* Without a byte order mark, UTF-16 is recognised by a zero in every other byte. */
static bool has_zeros_at(const struct input *input, size_t parity)
{
    const uint8_t *bytes = input->next;

    return input_available(input) >= 4 && bytes[parity] == 0 && bytes[2 + parity] == 0 &&
           bytes[1 - parity] != 0 && bytes[3 - parity] != 0;
}

bool input_unwrap(struct input **input, struct error *error)
{
    if (!input_fill(*input, 4, error) ||
        (starts_with(*input, "\x1F\x8B") && !add_gunzip(input, error))) {
        return false;
    }
    const bool big_endian = starts_with(*input, "\xFE\xFF") || has_zeros_at(*input, 0);
    if ((big_endian || starts_with(*input, "\xFF\xFE") || has_zeros_at(*input, 1)) &&
        !add_utf16(input, big_endian, error)) {
        return false;
    }
    if (starts_with(*input, "\xEF\xBB\xBF")) {
        (*input)->next += 3;
    }
    return true;
}
