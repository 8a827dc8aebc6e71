#include "boostedctl/sniff/words.h"

#include "lib/stream/text_output.h"
#include "lib/support/append.h"
#include "lib/support/error.h"
#include "lib/support/escape.h"
#include "lib/trace/frame_text.h"

#include <inttypes.h>
#include <stdio.h>

#define SEGMENT_DIGIT 2
#define COUNTER_DIGIT 7

static void word_name(const struct sniff_row *row, char *text)
{
    /* A DBC has to give a Boosted message another name for each counter. */
    if (row->defined && !(row->key.has_counter && row->decoded.layout)) {
        append(text, SNIFF_WORD_SIZE, "%s", dbc_message_name(row->defined));
    } else if (row->key.kind != BOOSTED_KIND_COUNT) {
        append(text, SNIFF_WORD_SIZE, "%s", boosted_layouts[row->key.kind].name);
    }
    if (row->count == 0) {
        append(text, SNIFF_WORD_SIZE, " (parts are missing)");
    } else if (row->key.remote) {
        append(text, SNIFF_WORD_SIZE, "%s(remote request, length %u)", *text ? " " : "",
               row->frame.len);
    } else if (!row->defined && row->decoded.reception == BOOSTED_RECEIVED_SHORT) {
        append(text, SNIFF_WORD_SIZE, " (too short)");
    }
}

static void word_signal(const struct sniff_row *row, struct sniff_words *words, char *text)
{
    struct dbc_value value;

    if (!dbc_next_value(row->defined, &row->frame, &words->cursor, &value)) {
        return;
    }
    if (value.label) {
        append(text, SNIFF_WORD_SIZE, "%s=\"%s\"", value.name, value.label);
    } else {
        append(text, SNIFF_WORD_SIZE, "%s=%.12g%s", value.name, value.number, value.unit);
    }
}

static void word_field(const struct decoded *decoded, struct sniff_words *words, char *text)
{
    if (words->cursor == decoded->layout->field_count) {
        append(text, SNIFF_WORD_SIZE, "%s", words->inferred ? "(inferred)" : "");
        words->inferred = false;
        return;
    }
    const uint8_t index = (uint8_t)words->cursor++;
    const struct boosted_field *field = &decoded->layout->fields[index];
    struct value value;

    spell_value(&decoded->message, index, &value);
    words->inferred |= is_inferred(decoded, index);
    if (value.kind == VALUE_TEXT) {
        char escaped[4 * sizeof value.chars];

        *put_escaped(escaped, value.chars, value.length) = '\0';
        append(text, SNIFF_WORD_SIZE, "%s=\"%s\"", field->name, escaped);
    } else {
        append(text, SNIFF_WORD_SIZE, "%s=%s%s", field->name, value.chars,
               field->unit ? field->unit : "");
    }
}

bool sniff_next_word(const struct sniff_row *row, struct sniff_words *words)
{
    char text[SNIFF_WORD_SIZE] = "";

    if (!words->named) {
        words->named = true;
        word_name(row, text);
    } else if (row->defined) {
        word_signal(row, words, text);
    } else if (row->decoded.reception == BOOSTED_RECEIVED_MESSAGE) {
        word_field(&row->decoded, words, text);
    }
    escape_text(words->text, sizeof words->text, text);
    return *text != '\0';
}

void sniff_word_identifier(const struct sniff_row *row, char text[SNIFF_WORD_SIZE])
{
    const struct boosted_frame frame = {.id = row->key.id,
                                        .flags = row->key.extended ? BOOSTED_FRAME_EXTENDED : 0};

    *put_identifier(text, &frame) = '\0';
    if (row->key.has_counter) {
        text[COUNTER_DIGIT] = 'x';
    }
    if (row->segmented) {
        text[SEGMENT_DIGIT] = 'x';
    }
}

static const char *plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

void sniff_word_totals(const struct sniff_model *model, char text[SNIFF_WORD_SIZE])
{
    snprintf(text, SNIFF_WORD_SIZE, "%" PRIu64 " frame%s, %zu row%s", model->frames,
             plural(model->frames), model->row_count, plural(model->row_count));
    if (model->lost > 0) {
        append(text, SNIFF_WORD_SIZE, ", %" PRIu64 " lost", model->lost);
    }
    if (model->overflowed > 0) {
        append(text, SNIFF_WORD_SIZE, ", %" PRIu64 " frame%s left out of the full table",
               model->overflowed, plural(model->overflowed));
    }
    if (model->error_frames > 0) {
        append(text, SNIFF_WORD_SIZE, ", %" PRIu64 " error frame%s", model->error_frames,
               plural(model->error_frames));
    }
}
