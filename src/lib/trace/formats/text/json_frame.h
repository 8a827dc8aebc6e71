/* The parts of a frame's JSON that do not depend on what decodes the frame. */
#ifndef LIB_TRACE_FORMATS_TEXT_JSON_FRAME_H
#define LIB_TRACE_FORMATS_TEXT_JSON_FRAME_H

#include "lib/stream/text_output.h"
#include "lib/trace/frame_text.h"
#include "lib/trace/record.h"

/** Writes a string that has one character for each byte of @p text. */
static inline char *put_json_text(char *out, const char *text, size_t length)
{
    *out++ = '"';
    for (size_t i = 0; i < length; i++) {
        const uint8_t byte = (uint8_t)text[i];

        if (byte < ' ' || byte >= 0x7F) {
            out = put_hex(put_text(out, "\\u"), byte, 4);
        } else {
            out = put_text(out, byte == '"' || byte == '\\' ? "\\" : "");
            *out++ = (char)byte;
        }
    }
    *out++ = '"';
    return out;
}

static inline char *put_json_key(char *out, const char *key)
{
    return put_text(put_text(put_text(out, out[-1] == '{' ? "\"" : ",\""), key), "\":");
}

static inline char *put_json_member(char *out, const char *key, const char *word)
{
    return put_json_text(put_json_key(out, key), word, strlen(word));
}

/** Opens the object, and writes the members that every frame has. */
static inline char *put_json_start(char *out, const struct trace_record *record)
{
    out = put_seconds(put_text(out, "{\"v\":1,\"time\":"), record->time_ns);
    out = put_json_member(out, "channel", record->channel);
    if (record->direction != TRACE_UNMARKED) {
        out = put_json_member(out, "direction", record->direction == TRACE_RX ? "rx" : "tx");
    }
    return put_text(put_frame(put_text(out, ",\"frame\":\""), &record->frame), "\"");
}

#endif
