/* Finds each object of a BLF file, whether it is in a container or not. */
#include "lib/trace/formats/binary/blf.h"
#include "portable/core/bytes.h"

#include <string.h>

#define MAX_PADDING 7
#define MIN_FRAME_OBJECT_BYTES 36

/*
 * Writers pad in different ways, and some understate an object's size. Any run of zeros is padding.
 * So is a run of other bytes, unless it is long enough to have been a frame.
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
         (object->type == BLF_CONTAINER || blf_holds_frame(object->type)))) {
        return UNREADABLE(error, "an object of %u bytes is damaged, or over the limit of 16 MB",
                          object->size);
    }
    return PARSED_NOTHING;
}
