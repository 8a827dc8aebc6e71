/* Writes classic pcap, and pcapng, which also has a place for channel and direction. */
#include "lib/stream/text_output.h"
#include "lib/support/linux_frame.h"
#include "lib/trace/encoder.h"
#include "lib/trace/formats/binary/pcap.h"

#define NANOSECOND_RESOLUTION 9

struct interfaces {
    uint32_t count;
    char names[PCAPNG_MAX_INTERFACES][TRACE_CHANNEL_SIZE];
};

static uint32_t packet_size(const struct boosted_frame *frame)
{
    return frame->flags & BOOSTED_FRAME_FD ? CANFD_MTU : CAN_MTU;
}

/* Both formats give the captured and the original length, and then the packet. */
static char *put_sized_packet(char *out, const struct boosted_frame *frame)
{
    out = store_le(store_le(out, packet_size(frame), 4), packet_size(frame), 4);
    memset(out, 0, packet_size(frame));
    store_be(out, linux_id_of(frame), 4);
    out[4] = (char)frame->len;
    out[5] = (char)(frame->flags & BOOSTED_FRAME_FD ? PCAP_FD_FLAG | linux_fd_flags_of(frame) : 0);
    memcpy(out + 8, frame->data, frame->flags & BOOSTED_FRAME_REMOTE ? 0 : frame->len);
    return out + packet_size(frame);
}

static char *put_file_header(void *state, char *out, int64_t time_ns)
{
    (void)state;
    (void)time_ns;
    out = store_le(out, PCAP_MICROSECOND_MAGIC, 4);
    out = store_le(store_le(out, 2, 2), 4, 2); /* version 2.4 */
    out = store_le64(out, 0, 8);
    return store_le(store_le(out, CANFD_MTU, 4), PCAP_SOCKETCAN, 4);
}

static char *put_record(void *state, char *out, const struct trace_record *record)
{
    (void)state;
    out = store_le(out, (uint32_t)(record->time_ns / NS_PER_S), 4);
    out = store_le(out, (uint32_t)(record->time_ns % NS_PER_S / NS_PER_US), 4);
    return put_sized_packet(out, &record->frame);
}

const struct encoder pcap_encoder = {
    .extension = "pcap",
    .begin = put_file_header,
    .put = put_record,
    .lossless_format = "pcapng",
};

static char *begin_block(char *block, uint32_t type)
{
    return (char *)store_le(block, type, 4) + 4;
}

static char *end_block(char *block, char *out)
{
    const uint32_t length = (uint32_t)(out - block) + 4;

    store_le(block + 4, length, 4);
    return store_le(out, length, 4);
}

static char *put_option(char *out, uint32_t code, const void *value, size_t size)
{
    out = mempcpy(store_le(store_le(out, code, 2), (uint32_t)size, 2), value, size);
    return store_le(out, 0, -size % 4);
}

static char *put_section(void *state, char *block, int64_t time_ns)
{
    char *out = store_le(begin_block(block, PCAPNG_SECTION), PCAPNG_BYTE_ORDER_MAGIC, 4);

    (void)state;
    (void)time_ns;
    out = store_le(store_le(out, 1, 2), 0, 2);               /* version 1.0 */
    return end_block(block, store_le64(out, UINT64_MAX, 8)); /* of unknown length */
}

static char *put_interface(char *block, const char *name)
{
    char *out =
        store_le(store_le(begin_block(block, PCAPNG_INTERFACE), PCAP_SOCKETCAN, 4), CANFD_MTU, 4);

    out = put_option(out, PCAPNG_NAME_OPTION, name, strlen(name));
    out = put_option(out, PCAPNG_RESOLUTION_OPTION, &(uint8_t){NANOSECOND_RESOLUTION}, 1);
    return end_block(block, put_option(out, 0, "", 0));
}

static char *put_packet_block(void *state, char *block, const struct trace_record *record)
{
    struct interfaces *interfaces = state;
    uint32_t index = 0;

    while (index < interfaces->count && strcmp(interfaces->names[index], record->channel) != 0) {
        index++;
    }
    if (index == PCAPNG_MAX_INTERFACES) {
        return NULL;
    }
    if (index == interfaces->count) {
        memcpy(interfaces->names[interfaces->count++], record->channel, TRACE_CHANNEL_SIZE);
        block = put_interface(block, record->channel);
    }
    char *out = store_le(begin_block(block, PCAPNG_PACKET), index, 4);
    out = store_le(store_le(out, (uint32_t)((uint64_t)record->time_ns >> 32), 4),
                   (uint32_t)record->time_ns, 4);
    out = put_sized_packet(out, &record->frame);
    if (record->direction != TRACE_UNMARKED) {
        const uint8_t flags[4] = {record->direction == TRACE_RX ? PCAPNG_INBOUND : PCAPNG_OUTBOUND};

        out = put_option(put_option(out, PCAPNG_FLAGS_OPTION, flags, sizeof flags), 0, "", 0);
    }
    return end_block(block, out);
}

const struct encoder pcapng_encoder = {
    .extension = "pcapng",
    .state_size = sizeof(struct interfaces),
    .begin = put_section,
    .put = put_packet_block,
};
