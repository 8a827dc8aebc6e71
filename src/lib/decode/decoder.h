/* Reads the Boosted messages out of a trace's frames, and formats their values. */
#ifndef LIB_DECODE_DECODER_H
#define LIB_DECODE_DECODER_H

#include "boosted/codec.h"
#include "lib/trace/record.h"

#define DECODER_CHANNELS 8

/** All zeros is ready. Segments are joined per channel. */
struct decoder {
    struct {
        char name[TRACE_CHANNEL_SIZE];
        struct boosted_receiver receiver;
    } channels[DECODER_CHANNELS];
    unsigned next_channel;
};

struct decoded {
    enum boosted_reception reception;
    struct boosted_envelope envelope;
    struct boosted_message message;
    const struct boosted_layout *layout; /* NULL if the frame is unknown */
    unsigned channel;                    /* below DECODER_CHANNELS */
};

void decode(struct decoder *decoder, const struct trace_record *record, struct decoded *decoded);

/** Whether the meaning of this field is our reading rather than an established fact. */
bool is_inferred(const struct decoded *decoded, uint8_t field);

/** "first", "middle", "last" or "whole". */
const char *segment_name(enum boosted_segment segment);

enum value_kind {
    VALUE_NUMBER,
    VALUE_WORD, /* safe as it is in any of our formats */
    VALUE_TEXT  /* any bytes from the bus */
};

struct value {
    enum value_kind kind;
    size_t length;
    char chars[2 * BOOSTED_MESSAGE_MAX_LEN + 1]; /* terminated, but text may hold zeros too */
};

void spell_value(const struct boosted_message *message, uint8_t field, struct value *value);

/** @p length bytes of text with C's escapes, so that it is all printable ASCII. */
char *put_escaped(char *out, const char *text, size_t length);

/** The names of an error frame's classes, with commas between them. */
char *put_error_classes(char *out, const struct boosted_frame *frame);

#endif
