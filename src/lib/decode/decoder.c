#include "lib/decode/decoder.h"

#include "lib/stream/text_output.h"
#include "lib/support/error.h"

static unsigned channel_index(struct decoder *decoder, const char *name)
{
    for (unsigned i = 0; i < DECODER_CHANNELS; i++) {
        if (strcmp(decoder->channels[i].name, name) == 0) {
            return i;
        }
    }
    const unsigned oldest = decoder->next_channel++ % DECODER_CHANNELS;
    memset(&decoder->channels[oldest], 0, sizeof decoder->channels[oldest]);
    put_text(decoder->channels[oldest].name, name);
    return oldest;
}

void decode(struct decoder *decoder, const struct trace_record *record, struct decoded *decoded)
{
    decoded->channel = channel_index(decoder, record->channel);
    decoded->reception =
        boosted_receive(&decoder->channels[decoded->channel].receiver, &record->frame,
                        portable_ms(record->time_ns), &decoded->envelope, &decoded->message);
    decoded->layout = decoded->reception == BOOSTED_RECEIVED_UNKNOWN
                          ? NULL
                          : &boosted_layouts[decoded->envelope.kind];
}

bool is_inferred(const struct decoded *decoded, uint8_t field)
{
    return decoded->layout->fields[field].inferred ||
           (decoded->envelope.early && (decoded->layout->evidence & BOOSTED_EARLY_INFERRED));
}

const char *segment_name(enum boosted_segment segment)
{
    static const char *const names[] = {"middle", "last", "first", "whole"};

    return names[segment];
}

static char *put_fixed_point(char *out, int64_t value, uint8_t decimals)
{
    const uint64_t magnitude = (uint64_t)(value < 0 ? -value : value);
    uint64_t one = 1;

    for (uint8_t i = 0; i < decimals; i++) {
        one *= 10;
    }
    out = put_decimal(put_text(out, value < 0 ? "-" : ""), magnitude / one);
    return put_digits(put_text(out, decimals > 0 ? "." : ""), magnitude % one, decimals);
}

static char *put_unsigned(char *out, const struct boosted_field *field, uint32_t number,
                          enum value_kind *kind)
{
    const char *choice = boosted_choice_name(field, number);

    if (!field->choices) {
        *kind = VALUE_NUMBER;
        return put_fixed_point(out, (int64_t)number + field->bias, field->decimals);
    }
    return choice ? put_text(out, choice) : put_hex(put_text(out, "0x"), number, 2U * field->size);
}

void spell_value(const struct boosted_message *message, uint8_t field, struct value *value)
{
    const struct boosted_field *place = &boosted_layouts[message->kind].fields[field];
    const uint8_t *bytes = &message->data[place->offset];
    const size_t size = place->size > 0 ? place->size : (size_t)message->len - place->offset;
    char *out = value->chars;

    value->kind = VALUE_WORD;
    switch (place->type) {
    case BOOSTED_FIELD_UNSIGNED:
        out = put_unsigned(out, place, boosted_message_get(message, field), &value->kind);
        break;
    case BOOSTED_FIELD_SIGNED:
        value->kind = VALUE_NUMBER;
        out = put_fixed_point(out, boosted_message_get_signed(message, field), place->decimals);
        break;
    case BOOSTED_FIELD_HEX:
        out = put_hex(put_text(out, "0x"), boosted_message_get(message, field), 2U * place->size);
        break;
    case BOOSTED_FIELD_VERSION:
        for (size_t i = 0; i < size; i++) {
            out = put_decimal(put_text(out, i > 0 ? "." : ""), bytes[i]);
        }
        break;
    case BOOSTED_FIELD_TEXT:
        value->kind = VALUE_TEXT;
        out = mempcpy(out, bytes, size);
        break;
    case BOOSTED_FIELD_BYTES:
        out = put_bytes(put_text(out, "0x"), bytes, size);
        break;
    }
    *out = '\0';
    value->length = (size_t)(out - value->chars);
}

char *put_escaped(char *out, const char *text, size_t length)
{
    for (size_t i = 0; i < length; i++) {
        static const char special[] = "\r\n\t\\\"";
        const uint8_t byte = (uint8_t)text[i];
        const char *found = byte ? strchr(special, byte) : NULL;

        if (found) {
            *out++ = '\\';
            *out++ = "rnt\\\""[found - special];
        } else if (byte < ' ' || byte >= 0x7F) {
            out = put_hex(put_text(out, "\\x"), byte, 2);
        } else {
            *out++ = (char)byte;
        }
    }
    return out;
}

char *put_error_classes(char *out, const struct boosted_frame *frame)
{
    /* In the bit order of linux/can/error.h. */
    static const char *const classes[] = {
        "tx_timeout", "lost_arbitration", "controller", "protocol",  "transceiver",
        "no_ack",     "bus_off",          "bus_error",  "restarted", "error_counters",
    };
    const char *const start = out;

    for (unsigned bit = 0; bit < COUNT_OF(classes); bit++) {
        if (frame->id >> bit & 1) {
            out = put_text(put_text(out, out > start ? "," : ""), classes[bit]);
        }
    }
    return out > start ? out : put_text(out, "unspecified");
}
