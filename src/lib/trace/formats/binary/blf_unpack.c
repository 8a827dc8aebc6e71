/* BLF's containers, inflated as a stream: an object may begin in one and end in the next. */
#include "lib/trace/formats/binary/blf.h"
#include "portable/core/bytes.h"

#include <string.h>
#include <zlib.h>

#define MAX_PADDING 7
#define MIN_FRAME_OBJECT_BYTES 36
#define CONTAINER 10
#define CONTAINER_HEADER_BYTES 32
#define STORED 0
#define DEFLATED 2

struct unpacker {
    z_stream stream;
    uint32_t left; /* of the present container, in the layer below */
    bool deflated;
    bool has_containers;
};

/*
 * Writers pad in different ways, and some understate an object's size. Zeros of any length are
 * padding; anything else is too, unless a frame could be lost in it.
 */
static enum parsed skip_padding(struct input *input, struct error *error)
{
    uint64_t skipped = 0;
    bool all_zeros = true;

    for (;; input->next++, skipped++) {
        if (!input_fill(input, 4, error)) {
            return PARSED_FAILURE;
        }
        if (input_available(input) == 0) {
            input->cut |= !all_zeros || (skipped > MAX_PADDING && !input->below);
            break;
        }
        if (input_available(input) >= 4 && memcmp(input->next, "LOBJ", 4) == 0) {
            break;
        }
        all_zeros &= *input->next == 0 || (skipped < MAX_PADDING && *input->next != 'L');
    }
    if (!all_zeros && skipped >= MIN_FRAME_OBJECT_BYTES) {
        return DAMAGED(error, "no object begins here");
    }
    return input_available(input) > 0 ? PARSED_NOTHING : PARSED_END;
}

bool blf_skip_object(struct input *input, const struct blf_object *object, struct error *error)
{
    return input_skip(input, object->size, error) &&
           (!input->cut || object->size <= PARSER_MAX_BLOCK_BYTES ||
            FAIL(error,
                 "an object of %u bytes is damaged: it is over the limit of 16 MB, and the file "
                 "ends in it",
                 object->size));
}

enum parsed blf_find_object(struct input *input, struct blf_object *object, struct error *error)
{
    const enum parsed found = skip_padding(input, error);

    if (found != PARSED_NOTHING) {
        return found;
    }
    const enum parsed got = require_bytes(input, BLF_BASE_HEADER_BYTES, error);
    if (got != PARSED_NOTHING) {
        return got;
    }
    *object = (struct blf_object){load_le(input->next + 4, 2), load_le(input->next + 8, 4),
                                  load_le(input->next + 12, 4)};
    if (object->header_size < BLF_BASE_HEADER_BYTES || object->size < object->header_size ||
        (object->size > PARSER_MAX_BLOCK_BYTES &&
         (object->type == CONTAINER || blf_holds_frame(object->type)))) {
        return UNREADABLE(error, "an object of %u bytes is damaged, or over the limit of 16 MB",
                          object->size);
    }
    return PARSED_NOTHING;
}

static enum parsed open_container(struct unpacker *unpacker, struct input *below,
                                  struct error *error)
{
    struct blf_object object;
    enum parsed got = blf_find_object(below, &object, error);

    if (got != PARSED_NOTHING) {
        return got == PARSED_DAMAGE ? PARSED_FAILURE : got; /* an object may have been split */
    }
    if (object.type != CONTAINER && unpacker->has_containers && !blf_holds_frame(object.type)) {
        return blf_skip_object(below, &object, error) ? PARSED_NOTHING : PARSED_FAILURE;
    }
    unpacker->has_containers |= object.type == CONTAINER;
    unpacker->deflated = false;
    unpacker->left = object.size;
    if (object.type != CONTAINER) {
        return PARSED_NOTHING; /* old files have their objects bare */
    }
    if ((got = require_bytes(below, CONTAINER_HEADER_BYTES, error)) != PARSED_NOTHING) {
        return got;
    }
    const uint64_t method = load_le(below->next + BLF_BASE_HEADER_BYTES, 2);
    if (object.size < CONTAINER_HEADER_BYTES || (method != STORED && method != DEFLATED)) {
        return UNREADABLE(error, "a container is damaged, or packed in an unknown way");
    }
    below->next += CONTAINER_HEADER_BYTES;
    unpacker->left -= CONTAINER_HEADER_BYTES;
    unpacker->deflated = method == DEFLATED;
    inflateReset(&unpacker->stream);
    return PARSED_NOTHING;
}

/* Moves what it can of the present container. False if that cannot be done. */
static bool move_some(struct unpacker *unpacker, struct input *below, struct error *error)
{
    z_stream *stream = &unpacker->stream;
    const uInt offered =
        input_available(below) < unpacker->left ? (uInt)input_available(below) : unpacker->left;
    int result = Z_OK;

    stream->next_in = below->next;
    stream->avail_in = offered;
    if (unpacker->deflated) {
        result = inflate(stream, Z_NO_FLUSH);
    } else {
        const uInt size = offered < stream->avail_out ? offered : stream->avail_out;

        stream->next_out = mempcpy(stream->next_out, below->next, size);
        stream->avail_out -= size;
        stream->avail_in -= size;
    }
    below->next += offered - stream->avail_in;
    unpacker->left -= offered - stream->avail_in;
    if (result == Z_STREAM_END) {
        const uint32_t surplus = unpacker->left;

        unpacker->deflated = false;
        unpacker->left = 0;
        return input_skip(below, surplus, error);
    }
    return result == Z_OK || FAIL(error, "a container's compressed data is damaged");
}

static ssize_t unpack(struct input *input, uint8_t *out, size_t room, struct error *error)
{
    struct unpacker *unpacker = input->state;
    struct input *below = input->below;

    unpacker->stream.next_out = out;
    unpacker->stream.avail_out = (uInt)room;
    while (unpacker->stream.avail_out == room) {
        const bool between = unpacker->left == 0 && !unpacker->deflated;
        const enum parsed got = between ? open_container(unpacker, below, error)
                                        : require_bytes(below, unpacker->left > 0, error);

        if (got == PARSED_END) {
            below->cut |= !between;
            return 0;
        }
        if (got == PARSED_FAILURE || (!between && !move_some(unpacker, below, error))) {
            return -1;
        }
    }
    return (ssize_t)(room - unpacker->stream.avail_out);
}

static void release(struct input *input)
{
    inflateEnd(&((struct unpacker *)input->state)->stream);
}

bool blf_unpack(struct input **input, struct error *error)
{
    struct input *layer = input_new(*input, sizeof(struct unpacker), unpack, error);

    if (!layer) {
        return false;
    }
    *input = layer;
    layer->release = release;
    return inflateInit(&((struct unpacker *)layer->state)->stream) == Z_OK ||
           FAIL(error, "out of memory");
}
