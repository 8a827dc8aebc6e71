/*
 * dbc: the message table as a DBC file. DBC knows neither rolling identifiers nor segments, so
 * every counter value and every segment becomes a frame of its own.
 */
#include "boosted/codec.h"
#include "boostedctl/command.h"
#include "lib/decode/decoder.h"
#include "lib/support/append.h"

#include <inttypes.h>
#include <stdio.h>

#define EXTENDED_FLAG 0x80000000U
#define MAX_LAYOUTS 4

enum part {
    DEFINITIONS,
    COMMENTS,
    CHOICES
};

/* One frame of the DBC. Where messages share an identifier, their selector multiplexes them. */
struct dbc_frame {
    uint32_t id;
    char name[48];
    bool early;
    unsigned first_byte; /* of the message */
    const struct boosted_layout *layouts[MAX_LAYOUTS];
    size_t layout_count;
};

struct signal {
    char name[48];
    unsigned offset; /* in the frame */
    unsigned size;
};

/* Tools refuse a frame that is shorter than its DBC says, and accept a longer one. */
static unsigned frame_len(const struct dbc_frame *frame)
{
    unsigned shortest = 8;
    unsigned with_signals = 0;

    for (size_t i = 0; i < frame->layout_count; i++) {
        const struct boosted_layout *layout = frame->layouts[i];
        const unsigned rest = layout->len > 0 ? layout->len - frame->first_byte : 8;
        const unsigned len = rest < 8 ? rest : 8;

        shortest = len < shortest ? len : shortest;
        with_signals = layout->field_count > 0 && len > with_signals ? len : with_signals;
    }
    return with_signals > shortest ? with_signals : shortest;
}

static void print_signal(enum part part, const struct dbc_frame *frame,
                         const struct boosted_layout *layout, const struct boosted_field *field,
                         const struct signal *signal)
{
    const bool is_signed = field->type == BOOSTED_FIELD_SIGNED;
    const double step = field->decimals == 0 ? 1 : field->decimals == 1 ? 0.1 : 0.01;

    if (part == DEFINITIONS) {
        printf(" SG_ %s ", signal->name);
        if (frame->layout_count > 1) {
            printf("m%u ", (uint8_t)layout->blank[layout->selector_offset]);
        }
        printf(": %u|%u@1%c (%g,%u) [0|0] \"%s\" Vector__XXX\n", 8 * signal->offset,
               8 * signal->size, is_signed ? '-' : '+', step, field->bias,
               field->unit ? field->unit : "");
    } else if (part == COMMENTS &&
               (field->inferred || (frame->early && (layout->evidence & BOOSTED_EARLY_INFERRED)))) {
        printf("CM_ SG_ %" PRIu32 " %s \"The meaning is inferred.\";\n", frame->id, signal->name);
    } else if (part == CHOICES && field->choices) {
        printf("VAL_ %" PRIu32 " %s", frame->id, signal->name);
        for (const struct boosted_choice *choice = field->choices; choice->name; choice++) {
            printf(" %u \"%s\"", choice->value, choice->name);
        }
        puts(" ;");
    }
}

static void print_field(enum part part, const struct dbc_frame *frame,
                        const struct boosted_layout *layout, const struct boosted_field *field)
{
    static const char *const version_parts[] = {"_major", "_minor", "_patch"};
    const unsigned start = field->offset > frame->first_byte ? field->offset : frame->first_byte;
    const unsigned field_end = field->size > 0 ? field->offset + field->size : 8U;
    const unsigned end = field_end < frame->first_byte + 8 ? field_end : frame->first_byte + 8;
    const bool is_version = field->type == BOOSTED_FIELD_VERSION;

    for (unsigned at = start; at < end; at = is_version ? at + 1 : end) {
        struct signal signal = {"", at - frame->first_byte, is_version ? 1 : end - start};

        append(signal.name, sizeof signal.name, "%s%s", field->name,
               is_version              ? version_parts[(at - field->offset) % 3]
               : start > field->offset ? "_high"
                                       : "");
        print_signal(part, frame, layout, field, &signal);
    }
}

static void print_selector(enum part part, const struct dbc_frame *frame)
{
    if (part == DEFINITIONS) {
        printf(" SG_ message M : %u|8@1+ (1,0) [0|0] \"\" Vector__XXX\n",
               8U * frame->layouts[0]->selector_offset);
    } else if (part == CHOICES) {
        printf("VAL_ %" PRIu32 " message", frame->id);
        for (size_t i = 0; i < frame->layout_count && frame->layouts[i]->has_selector; i++) {
            printf(" %u \"%s\"",
                   (uint8_t)frame->layouts[i]->blank[frame->layouts[i]->selector_offset],
                   frame->layouts[i]->name);
        }
        puts(" ;");
    }
}

static void print_frame(enum part part, const struct dbc_frame *frame)
{
    const struct boosted_layout *first = frame->layouts[0];
    const unsigned period_ms = frame->early ? first->early_period_ms : first->period_ms;

    if (part == DEFINITIONS) {
        printf("\nBO_ %" PRIu32 " %s: %u %s\n", frame->id, frame->name, frame_len(frame),
               boosted_node_name(first->sender));
    } else if (part == COMMENTS && period_ms > 0) {
        printf("CM_ BO_ %" PRIu32 " \"The message comes every %u ms%s.\";\n", frame->id, period_ms,
               frame->early ? "" : ", under whichever counter is next");
    }
    if (frame->layout_count > 1) {
        print_selector(part, frame);
    }
    for (size_t i = 0; i < frame->layout_count; i++) {
        const struct boosted_layout *layout = frame->layouts[i];

        for (uint8_t field = 0;
             field < layout->field_count && (frame->layout_count == 1 || layout->has_selector);
             field++) {
            print_field(part, frame, layout, &layout->fields[field]);
        }
    }
}

static void print_rolling(enum part part, const struct boosted_layout *layout,
                          enum boosted_segment segment, unsigned first_byte)
{
    struct dbc_frame frame = {.first_byte = first_byte};

    for (const struct boosted_layout *other = boosted_layouts;
         other < boosted_layouts + BOOSTED_KIND_COUNT; other++) {
        if (other->header == layout->header && (other->len > 8) == (layout->len > 8) &&
            frame.layout_count < MAX_LAYOUTS) {
            frame.layouts[frame.layout_count++] = other;
        }
    }
    for (uint8_t counter = 0; frame.layouts[0] == layout && counter <= BOOSTED_COUNTER_MASK;
         counter++) {
        const bool whole = segment == BOOSTED_SEGMENT_WHOLE;

        frame.id = EXTENDED_FLAG | boosted_identifier(layout->header, segment, counter);
        snprintf(frame.name, sizeof frame.name, "%s%s%s_%X", layout->name, whole ? "" : "_",
                 whole ? "" : segment_name(segment), counter);
        print_frame(part, &frame);
    }
}

static void print_layout(enum part part, const struct boosted_layout *layout)
{
    const bool is_text = layout->len == 0 && layout->fields[0].type == BOOSTED_FIELD_TEXT;

    if (layout->header != 0 && layout->len <= 8) {
        print_rolling(part, layout, BOOSTED_SEGMENT_WHOLE, 0);
    }
    if (layout->len > 8 || is_text) {
        print_rolling(part, layout, BOOSTED_SEGMENT_FIRST, 0);
        if (layout->len > 16 || is_text) {
            print_rolling(part, layout, BOOSTED_SEGMENT_MIDDLE, is_text ? 0 : 8);
        }
        print_rolling(part, layout, BOOSTED_SEGMENT_LAST, is_text ? 0 : (layout->len - 1U) / 8 * 8);
    }
    if (layout->early_id != 0) {
        struct dbc_frame frame = {EXTENDED_FLAG | layout->early_id, .early = true,
                                  .layouts = {layout}, .layout_count = 1};

        snprintf(frame.name, sizeof frame.name, "%s_early", layout->name);
        print_frame(part, &frame);
    }
}

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    (void)invocation;
    (void)error;
    printf("VERSION \"boostedd " BOOSTEDD_VERSION "\"\n\nNS_ :\n\tCM_\n\tVAL_\n\nBS_:\n\nBU_:");
    for (int node = 0; node < BOOSTED_NODE_COUNT; node++) {
        printf(" %s", boosted_node_name((enum boosted_node)node));
    }
    for (enum part part = DEFINITIONS; part <= CHOICES; part++) {
        putchar('\n');
        for (size_t kind = 0; kind < BOOSTED_KIND_COUNT; kind++) {
            print_layout(part, &boosted_layouts[kind]);
        }
    }
    return EXIT_DONE;
}

const struct command dbc_command = {
    .name = "dbc",
    .operands = "",
    .summary = "print the Boosted messages as a DBC file",
    .example = "dbc > boosted.dbc",
    .run = run,
};
