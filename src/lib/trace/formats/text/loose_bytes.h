/* For formats that give no length, so that a frame's bytes simply run to the end of its line. */
#ifndef LIB_TRACE_FORMATS_TEXT_LOOSE_BYTES_H
#define LIB_TRACE_FORMATS_TEXT_LOOSE_BYTES_H

#include "lib/trace/parser.h"
#include "lib/trace/scan.h"

/** Words of one or two hex digits. Over eight of them make an FD frame. */
static inline enum parsed parse_loose_bytes(const char *at, struct boosted_frame *frame,
                                            struct error *error)
{
    while (*at != '\0') {
        uint32_t byte;
        const unsigned digits = take_number(&at, 16, &byte);

        if (digits == 0 || digits > 2 || !take_gap(&at) || frame->len == BOOSTED_FD_MAX_LEN) {
            return DAMAGED(error, "expected up to %d bytes in hex", BOOSTED_FD_MAX_LEN);
        }
        frame->data[frame->len++] = (uint8_t)byte;
    }
    if (frame->len > BOOSTED_CLASSIC_MAX_LEN) {
        frame->flags |= BOOSTED_FRAME_FD;
    }
    return PARSED_FRAME;
}

/** A last byte under 0x10 may be a two-digit byte that was cut after its first digit. */
static inline enum last_line check_last_loose_byte(const struct parse *parse)
{
    const struct boosted_frame *frame = &parse->record->frame;

    return frame->len == BOOSTED_CLASSIC_MAX_LEN && frame->data[frame->len - 1] > 0xF
               ? LAST_LINE_WHOLE
               : LAST_LINE_MAYBE_CUT;
}

#endif
