/* Decoded frames for people: time, channel, identifier, sender, message, values. */
#include "lib/decode/decoder.h"
#include "lib/stream/text_output.h"
#include "lib/trace/encoder.h"
#include "lib/trace/formats/text/decoded_dbc.h"
#include "lib/trace/frame_text.h"

#define CHANGE_INTERVAL_NS NS_PER_S

struct changes {
    struct decoder decoder;
    struct shown {
        int64_t time_ns;
        struct boosted_message message;
        bool ever;
    } shown[DECODER_CHANNELS][BOOSTED_KIND_COUNT];
};

static char *put_values(char *out, const struct decoded *decoded)
{
    bool inferred = false;

    for (uint8_t i = 0; i < decoded->layout->field_count; i++) {
        const struct boosted_field *field = &decoded->layout->fields[i];
        struct value value;

        spell_value(&decoded->message, i, &value);
        out = put_text(put_text(put_text(out, " "), field->name), "=");
        if (value.kind == VALUE_TEXT) {
            out = put_text(put_escaped(put_text(out, "\""), value.chars, value.length), "\"");
        } else {
            out = put_text(put_text(out, value.chars), field->unit ? field->unit : "");
        }
        inferred |= is_inferred(decoded, i);
    }
    return put_text(out, inferred ? " (inferred)" : "");
}

static char *put_known(char *out, const struct boosted_frame *frame, const struct decoded *decoded)
{
    const char *const sender = out;

    out = put_padding(put_text(out, boosted_node_name(decoded->layout->sender)), sender, 7);
    out = put_text(put_text(out, " "), decoded->layout->name);
    if (decoded->reception == BOOSTED_RECEIVED_MESSAGE) {
        out = put_values(out, decoded);
    } else if (decoded->reception == BOOSTED_RECEIVED_PART) {
        out = put_text(put_text(out, " ("), segment_name(decoded->envelope.segment));
        out = put_bytes(put_text(out, " part) "), frame->data, frame->len);
    }
    if (frame->len != decoded->envelope.expected_len) {
        out = put_decimal(put_text(out, " (length "), frame->len);
        out = put_decimal(put_text(out, ", not "), decoded->envelope.expected_len);
        out = put_frame(put_text(out, ") "), frame);
    }
    return out;
}

static char *put_decoded(char *out, const struct trace_record *record,
                         const struct decoded *decoded)
{
    out = put_text(put_seconds(out, record->time_ns), " ");
    out = put_text(put_text(out, record->channel), " ");
    if (decoded->layout) {
        out = put_text(put_identifier(out, &record->frame), " ");
        out = put_known(out, &record->frame, decoded);
    } else if (record->frame.flags & BOOSTED_FRAME_ERROR) {
        out =
            put_error_classes(put_text(put_frame(out, &record->frame), " error "), &record->frame);
    } else {
        out = put_text(put_frame(out, &record->frame), " unknown");
    }
    return put_text(out, "\n");
}

static char *put_every(void *state, char *out, const struct trace_record *record)
{
    struct decoded decoded;

    decode(state, record, &decoded);
    return put_decoded(out, record, &decoded);
}

static bool has_changed(struct shown *shown, const struct decoded *decoded, int64_t time_ns)
{
    struct boosted_message message = decoded->message;
    const bool paced = decoded->layout->period_ms > 0 && message.kind != BOOSTED_POWER_STATE &&
                       message.kind != BOOSTED_ESC_PING; /* a change in those two is an event */
    const bool repeats = decoded->layout->period_ms > 0 || message.kind == BOOSTED_STANDBY ||
                         message.kind <= BOOSTED_REGISTRATION_REQUEST;

    if (message.kind == BOOSTED_POWER_STATE) {
        boosted_message_set(&message, BOOSTED_POWER_STATE_TIMER_MS, 0);
        boosted_message_set(&message, BOOSTED_POWER_STATE_TICK_MS, 0);
    } else if (message.kind == BOOSTED_CLOCK) {
        boosted_message_set(&message, BOOSTED_CLOCK_SECOND, 0);
    }
    if (shown->ever && repeats &&
        (memcmp(message.data, shown->message.data, sizeof message.data) == 0 ||
         (paced && time_ns - shown->time_ns < CHANGE_INTERVAL_NS))) {
        return false;
    }
    *shown = (struct shown){time_ns, message, true};
    return true;
}

static char *put_change(void *state, char *out, const struct trace_record *record)
{
    struct changes *changes = state;
    struct decoded decoded;

    decode(&changes->decoder, record, &decoded);
    if (decoded.reception == BOOSTED_RECEIVED_PART ||
        (decoded.reception == BOOSTED_RECEIVED_MESSAGE &&
         !has_changed(&changes->shown[decoded.channel][decoded.message.kind], &decoded,
                      record->time_ns))) {
        return out;
    }
    return put_decoded(out, record, &decoded);
}

const struct encoder decoded_encoder = {
    .state_size = sizeof(struct decoder),
    .put = put_every,
    .put_by_dbc = put_dbc_text,
    .put_loss = put_loss_comment,
};

const struct encoder changes_encoder = {
    .state_size = sizeof(struct changes),
    .put = put_change,
    .put_by_dbc = put_dbc_change,
    .put_loss = put_loss_comment,
};
