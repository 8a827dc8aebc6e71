#include "lib/trace/formats/text/decoded_dbc.h"

#include "lib/dbc/model.h"
#include "lib/dbc/tokens.h"
#include "lib/decode/decoder.h"
#include "lib/stream/text_output.h"
#include "lib/support/escape.h"
#include "lib/support/memory.h"
#include "lib/trace/csv_fields.h"
#include "lib/trace/formats/text/json_frame.h"
#include "lib/trace/frame_text.h"

#include <math.h>
#include <stdlib.h>

#define MAX_ESCAPED_BYTES 6 /* for one byte, in any of the formats */
#define MAX_FIXED_BYTES 512 /* of a row: time, channel, frame, number and punctuation */
#define ESCAPED_SIZE (4 * DBC_UTF8_GROWTH * DBC_MAX_TEXT_BYTES + 1)

struct shown {
    uint64_t raw;
    bool ever;
};

struct dbc_encoder {
    struct dbc *dbc;
    char *scratch; /* as large as any output */
    size_t max_bytes;
    char channels[DECODER_CHANNELS][TRACE_CHANNEL_SIZE];
    struct shown shown[]; /* for each channel: its signals, then its messages */
};

static size_t max_bytes_of(const struct dbc_message *message)
{
    const size_t row_bytes =
        MAX_FIXED_BYTES + MAX_ESCAPED_BYTES * (strlen(message->name) + strlen(message->sender));
    size_t bytes = row_bytes;

    for (size_t i = 0; i < message->signal_count; i++) {
        const struct dbc_signal *signal = &message->signals[i];

        bytes += row_bytes + MAX_ESCAPED_BYTES * (signal->name_length + strlen(signal->unit) +
                                                  signal->longest_label);
    }
    return bytes;
}

struct dbc_encoder *dbc_encoder_new(struct dbc *dbc, struct error *error)
{
    const size_t shown_count = DECODER_CHANNELS * (dbc->signal_count + dbc->message_count);
    struct dbc_encoder *encoder =
        allocate(sizeof *encoder + shown_count * sizeof(struct shown), error);

    if (!encoder) {
        dbc_free(dbc);
        return NULL;
    }
    encoder->dbc = dbc;
    encoder->max_bytes = ESCAPED_SIZE;
    for (const struct dbc_message *message = dbc->first; message; message = message->next) {
        const size_t bytes = max_bytes_of(message);

        encoder->max_bytes = bytes > encoder->max_bytes ? bytes : encoder->max_bytes;
    }
    encoder->scratch = allocate(encoder->max_bytes, error);
    if (!encoder->scratch) {
        dbc_encoder_free(encoder);
        return NULL;
    }
    return encoder;
}

void dbc_encoder_free(struct dbc_encoder *encoder)
{
    if (encoder) {
        dbc_free(encoder->dbc);
        free(encoder->scratch);
        free(encoder);
    }
}

size_t dbc_encoder_max_bytes(const struct dbc_encoder *encoder)
{
    return encoder->max_bytes;
}

static const char *printable(struct dbc_encoder *encoder, const char *text)
{
    if (text[0] == '\0') {
        return text;
    }
    escape_text(encoder->scratch, ESCAPED_SIZE, text);
    return encoder->scratch;
}

static char *put_quoted(char *out, const char *text)
{
    *out++ = '"';
    for (; *text != '\0'; text++) {
        if ((uint8_t)*text < ' ' || *text == 0x7F) {
            out = put_hex(put_text(out, "\\u"), (uint8_t)*text, 4);
        } else if ((uint8_t)text[0] == 0xC2 && (uint8_t)text[1] < 0xA0) { /* a C1 control */
            out = put_hex(put_text(out, "\\u"), (uint8_t) * ++text, 4);
        } else {
            *out = '\\';
            out += *text == '"' || *text == '\\';
            *out++ = *text;
        }
    }
    *out++ = '"';
    return out;
}

char *put_dbc_text(struct dbc_encoder *encoder, char *out, const struct trace_record *record)
{
    const struct boosted_frame *frame = &record->frame;
    const struct dbc_message *message = dbc_find(encoder->dbc, frame);
    struct dbc_value value;
    size_t values = 0;

    if (!message) {
        return NULL;
    }
    out = put_text(put_text(put_seconds(out, record->time_ns), " "), record->channel);
    out = put_text(put_identifier(put_text(out, " "), frame), " ");
    out = put_padding(put_text(out, message->sender[0] != '\0' ? message->sender : "-"), out, 7);
    out = put_text(put_text(out, " "), message->name);
    for (size_t cursor = 0; dbc_next_value(message, frame, &cursor, &value); values++) {
        out = put_text(mempcpy(put_text(out, " "), value.name, value.name_length), "=");
        if (value.label) {
            out = put_quoted(out, value.label);
        } else {
            out = dbc_put_number(out, &value);
            /* A unit such as 1/min must not run into the number. */
            out = put_text(out, value.unit[0] >= '+' && value.unit[0] <= '9' ? " " : "");
            out = put_text(out, printable(encoder, value.unit));
        }
    }
    if (frame->len < message->len) {
        out = put_decimal(put_text(out, " (length "), frame->len);
        out = put_text(put_decimal(put_text(out, ", not "), message->len), ")");
    }
    if (frame->len < message->len || values == 0) {
        out = put_frame(put_text(out, " "), frame);
    }
    return put_text(out, "\n");
}

static bool has_changed(struct shown *shown, uint64_t raw)
{
    const bool differs = !shown->ever || shown->raw != raw;

    *shown = (struct shown){raw, true};
    return differs;
}

/* NULL for a channel beyond those that are followed. */
static struct shown *shown_on(struct dbc_encoder *encoder, const char *channel)
{
    for (size_t i = 0; i < DECODER_CHANNELS; i++) {
        if (encoder->channels[i][0] == '\0') {
            put_text(encoder->channels[i], channel);
        }
        if (strcmp(encoder->channels[i], channel) == 0) {
            return &encoder->shown[i * (encoder->dbc->signal_count + encoder->dbc->message_count)];
        }
    }
    return NULL;
}

char *put_dbc_change(struct dbc_encoder *encoder, char *out, const struct trace_record *record)
{
    const struct boosted_frame *frame = &record->frame;
    const struct dbc_message *message = dbc_find(encoder->dbc, frame);
    struct shown *shown = message ? shown_on(encoder, record->channel) : NULL;
    struct dbc_value value;
    size_t data_signals = 0;

    if (!shown) {
        return put_dbc_text(encoder, out, record);
    }
    bool changed = has_changed(&shown[encoder->dbc->signal_count + message->index], frame->len);
    for (size_t cursor = 0; dbc_next_value(message, frame, &cursor, &value);) {
        if (!message->signals[cursor - 1].is_multiplexer) { /* which turns with every frame */
            changed |= has_changed(&shown[value.index], value.raw);
            data_signals++;
        }
    }
    return changed || data_signals == 0 ? put_dbc_text(encoder, out, record) : out;
}

static char *put_key(char *out, const struct dbc_value *value)
{
    return put_text(mempcpy(put_text(out, "\""), value->name, value->name_length), "\":");
}

char *put_dbc_json(struct dbc_encoder *encoder, char *out, const struct trace_record *record)
{
    const struct dbc_message *message = dbc_find(encoder->dbc, &record->frame);
    char *units = encoder->scratch;
    struct dbc_value value;

    if (!message) {
        return NULL;
    }
    out = put_text(put_text(put_json_start(out, record), ",\"node\":\""), message->sender);
    out = put_text(put_text(put_text(out, "\",\"message\":\""), message->name), "\"");
    if (record->frame.len < message->len) {
        out = put_decimal(put_text(out, ",\"expected_length\":"), message->len);
    }
    out = put_text(out, ",\"values\":{");
    for (size_t cursor = 0; dbc_next_value(message, &record->frame, &cursor, &value);) {
        out = put_key(out, &value);
        if (value.label) {
            out = put_quoted(out, value.label);
        } else if (isfinite(value.number)) {
            out = dbc_put_number(out, &value);
        } else {
            out = put_text(dbc_put_number(put_text(out, "\""), &value), "\"");
        }
        *out++ = ',';
        if (value.unit[0] != '\0') {
            units = put_text(put_quoted(put_key(units, &value), value.unit), ",");
        }
    }
    out = put_text(out - (out[-1] == ','), "},\"units\":{");
    out = mempcpy(out, encoder->scratch, (size_t)(units - encoder->scratch));
    return put_text(out - (out[-1] == ','), "},\"inferred\":[]}\n");
}

char *put_dbc_csv(struct dbc_encoder *encoder, char *out, const struct trace_record *record)
{
    const struct dbc_message *message = dbc_find(encoder->dbc, &record->frame);
    const char *const start = out;
    struct dbc_value value;
    size_t rows = 0;

    if (!message) {
        return NULL;
    }
    out = put_csv_field(put_text(put_seconds(out, record->time_ns), ","), record->channel);
    out = put_text(put_frame(put_text(out, ","), &record->frame), ",");
    out = put_text(put_csv_field(out, message->sender), ",");
    out = put_text(put_csv_field(out, message->name), ",");
    const size_t start_length = (size_t)(out - start);
    for (size_t cursor = 0; dbc_next_value(message, &record->frame, &cursor, &value); rows++) {
        out = rows > 0 ? mempcpy(out, start, start_length) : out;
        out = put_text(put_csv_field(out, value.name), ",");
        out = value.label ? put_csv_field(out, printable(encoder, value.label))
                          : dbc_put_number(out, &value);
        out = put_text(put_csv_field(put_text(out, ","), printable(encoder, value.unit)), ",0\n");
    }
    return rows > 0 ? out : put_text(out, ",,,\n");
}
