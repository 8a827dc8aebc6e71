/* Identifies frames, and reassembles segmented messages. */
#include "boosted/codec.h"
#include "identifier.h"

#include <string.h>

/* Long enough for a Wi-Fi bridge to repair a lost segment. */
#define ASSEMBLY_TIMEOUT_MS 250U

static uint8_t part_count(const struct boosted_layout *layout)
{
    return (uint8_t)((layout->len + BOOSTED_CLASSIC_MAX_LEN - 1) / BOOSTED_CLASSIC_MAX_LEN);
}

static uint8_t part_index(const struct boosted_layout *layout, enum boosted_segment segment)
{
    if (segment == BOOSTED_SEGMENT_LAST) {
        return (uint8_t)(part_count(layout) - 1);
    }
    return segment == BOOSTED_SEGMENT_MIDDLE ? 1 : 0;
}

static bool has_segment(const struct boosted_layout *layout, enum boosted_segment segment)
{
    if (layout->len == 0) {
        return true;
    }
    if (segment == BOOSTED_SEGMENT_WHOLE) {
        return part_count(layout) == 1;
    }
    return part_count(layout) > (segment == BOOSTED_SEGMENT_MIDDLE ? 2 : 1);
}

static bool is_selected(const struct boosted_layout *layout, const struct boosted_frame *frame,
                        enum boosted_segment segment)
{
    const uint8_t at = layout->selector_offset;

    if (!layout->has_selector || part_index(layout, segment) > 0) {
        return true;
    }
    /* Past the first byte a selector could match by chance, so the length must agree too. */
    if (at > 0 ? frame->len != layout->len : frame->len == 0) {
        return false;
    }
    return frame->data[at] == (uint8_t)layout->blank[at];
}

static uint8_t expected_len(const struct boosted_layout *layout, const struct boosted_frame *frame,
                            enum boosted_segment segment)
{
    if (layout->len == 0) {
        return frame->len;
    }
    const unsigned rest = layout->len - part_index(layout, segment) * BOOSTED_CLASSIC_MAX_LEN;
    return (uint8_t)(rest < BOOSTED_CLASSIC_MAX_LEN ? rest : BOOSTED_CLASSIC_MAX_LEN);
}

bool boosted_identify(const struct boosted_frame *frame, struct boosted_envelope *envelope)
{
    const bool early = (frame->id & ID_PREFIX_MASK) != ID_PREFIX;
    const uint32_t route = (frame->id >> ID_ROUTE_SHIFT) & ID_ROUTE_MASK;
    const enum boosted_segment segment =
        early ? BOOSTED_SEGMENT_WHOLE
              : (enum boosted_segment)((frame->id >> ID_SEGMENT_SHIFT) & ID_SEGMENT_MASK);

    if (frame->flags != BOOSTED_FRAME_EXTENDED || frame->len > BOOSTED_CLASSIC_MAX_LEN ||
        (early ? frame->id : route) == 0) {
        return false;
    }
    for (uint8_t kind = 0; kind < (uint8_t)BOOSTED_KIND_COUNT; kind++) {
        const struct boosted_layout *layout = &boosted_layouts[kind];
        const bool addressed =
            early ? layout->early_id == frame->id : (layout->header & ID_ROUTE_MASK) == route;

        if (addressed && has_segment(layout, segment) && is_selected(layout, frame, segment)) {
            envelope->kind = (enum boosted_kind)kind;
            envelope->segment = segment;
            envelope->early = early;
            envelope->counter = early ? 0 : (uint8_t)(frame->id & BOOSTED_COUNTER_MASK);
            envelope->expected_len = expected_len(layout, frame, segment);
            return true;
        }
    }
    return false;
}

static struct boosted_assembly *assembly_for(struct boosted_receiver *receiver,
                                             enum boosted_kind kind)
{
    uint8_t slot = 0;

    for (uint8_t earlier = 0; earlier < (uint8_t)kind; earlier++) {
        if (part_count(&boosted_layouts[earlier]) > 1) {
            slot++;
        }
    }
    return &receiver->assemblies[slot];
}

/* Segments of one message carry consecutive counters; a script may leave its counter constant. */
static void drop_unrelated_segments(struct boosted_assembly *assembly, uint8_t index,
                                    uint8_t counter)
{
    for (uint8_t other = 0; other < BOOSTED_MESSAGE_MAX_PARTS; other++) {
        const unsigned step =
            (unsigned)(assembly->counters[other] - counter) & BOOSTED_COUNTER_MASK;
        const bool consecutive = step == ((unsigned)(other - index) & BOOSTED_COUNTER_MASK);

        if (!consecutive && !(step == 0 && other < index)) {
            assembly->held &= (uint8_t) ~(1U << other);
        }
    }
}

static bool assemble(struct boosted_assembly *assembly, const struct boosted_frame *frame,
                     const struct boosted_envelope *envelope, uint32_t now_ms)
{
    const struct boosted_layout *layout = &boosted_layouts[envelope->kind];
    const uint8_t index = part_index(layout, envelope->segment);

    if (now_ms - assembly->touched_ms > ASSEMBLY_TIMEOUT_MS) {
        assembly->held = 0;
    }
    drop_unrelated_segments(assembly, index, envelope->counter);
    assembly->touched_ms = now_ms;
    assembly->held |= (uint8_t)(1U << index);
    assembly->counters[index] = envelope->counter;
    memcpy(&assembly->data[index * BOOSTED_CLASSIC_MAX_LEN], frame->data, envelope->expected_len);
    if (assembly->held != (1U << part_count(layout)) - 1) {
        return false;
    }
    assembly->held = 0;
    return true;
}

enum boosted_reception boosted_receive(struct boosted_receiver *receiver,
                                       const struct boosted_frame *frame, uint32_t now_ms,
                                       struct boosted_envelope *envelope,
                                       struct boosted_message *message)
{
    const uint8_t *bytes = frame->data;

    if (!boosted_identify(frame, envelope)) {
        return BOOSTED_RECEIVED_UNKNOWN;
    }
    if (frame->len < envelope->expected_len) {
        return BOOSTED_RECEIVED_SHORT;
    }
    const struct boosted_layout *layout = &boosted_layouts[envelope->kind];
    if (part_count(layout) > 1) {
        struct boosted_assembly *assembly = assembly_for(receiver, envelope->kind);

        if (!assemble(assembly, frame, envelope, now_ms)) {
            return BOOSTED_RECEIVED_PART;
        }
        bytes = assembly->data;
    }
    memset(message, 0, sizeof *message);
    message->kind = envelope->kind;
    message->len = layout->len > 0 ? layout->len : frame->len;
    memcpy(message->data, bytes, message->len);
    return BOOSTED_RECEIVED_MESSAGE;
}
