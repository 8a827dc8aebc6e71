/* The fields of one message. */
#include "boosted/codec.h"
#include "portable/core/bytes.h"

#include <string.h>

static const struct boosted_field *field_of(const struct boosted_message *message, uint8_t field)
{
    return &boosted_layouts[message->kind].fields[field];
}

void boosted_message_init(struct boosted_message *message, enum boosted_kind kind)
{
    const struct boosted_layout *layout = &boosted_layouts[kind];

    memset(message, 0, sizeof *message);
    message->kind = kind;
    message->len = layout->len;
    if (layout->blank) {
        memcpy(message->data, layout->blank, layout->len);
    }
}

uint32_t boosted_message_get(const struct boosted_message *message, uint8_t field)
{
    const struct boosted_field *place = field_of(message, field);

    return load_le(&message->data[place->offset], place->size);
}

int32_t boosted_message_get_signed(const struct boosted_message *message, uint8_t field)
{
    const uint8_t size = field_of(message, field)->size;
    const uint32_t value = boosted_message_get(message, field);
    const uint32_t sign = size == 1 ? 0x80UL : size == 2 ? 0x8000UL : 0x80000000UL;

    return (value & sign) ? -(int32_t)(~value & (sign - 1)) - 1 : (int32_t)value;
}

void boosted_message_set(struct boosted_message *message, uint8_t field, uint32_t value)
{
    const struct boosted_field *place = field_of(message, field);

    store_le(&message->data[place->offset], value, place->size);
}

void boosted_message_set_bytes(struct boosted_message *message, uint8_t field, const void *bytes)
{
    const struct boosted_field *place = field_of(message, field);

    memcpy(&message->data[place->offset], bytes, place->size);
}
