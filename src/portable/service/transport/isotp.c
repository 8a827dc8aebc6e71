#include "isotp.h"

#include <string.h>

/* The frame types, in the high nibble of the first byte. */
#define SINGLE 0x00U
#define FIRST 0x10U
#define CONSECUTIVE 0x20U
#define FLOW_CONTROL 0x30U

#define FLOW_CONTINUE 0x30U
#define FLOW_WAIT 0x31U
#define FLOW_OVERFLOW 0x32U

#define FRAME_PAYLOAD_BYTES 7U
#define FIRST_PAYLOAD_BYTES 6U
#define PADDING 0xCC
#define MAX_ST_MIN_MS 127U
#define MAX_WAITS 8U /* without a limit, a peer could stall the sender for ever */

void isotp_start(struct isotp *isotp, uint32_t own_id, uint32_t peer_id, uint8_t st_min_ms)
{
    memset(isotp, 0, sizeof *isotp);
    isotp->own_id = own_id;
    isotp->peer_id = peer_id;
    isotp->st_min_ms = st_min_ms;
}

static void abort_transfer(struct isotp *isotp, struct isotp_transfer *transfer)
{
    if (transfer->size != 0) {
        transfer->size = 0;
        isotp->dropped++;
    }
}

static void run_timeouts(struct isotp *isotp, uint32_t now_ms)
{
    if (now_ms - isotp->in.progress_ms > ISOTP_TIMEOUT_MS) {
        abort_transfer(isotp, &isotp->in);
    }
    if (now_ms - isotp->out.progress_ms > ISOTP_TIMEOUT_MS) {
        abort_transfer(isotp, &isotp->out);
    }
}

static uint8_t next_payload_len(const struct isotp_transfer *transfer)
{
    const uint8_t left = (uint8_t)(transfer->size - transfer->done);

    return left < FRAME_PAYLOAD_BYTES ? left : (uint8_t)FRAME_PAYLOAD_BYTES;
}

static void unpack(const uint8_t *bytes, uint8_t size, struct service_message *message)
{
    message->command = bytes[0];
    message->len = (uint8_t)(size - 1U);
    memcpy(message->data, bytes + 1, message->len);
}

static bool take_single(struct isotp *isotp, const struct boosted_frame *frame,
                        struct service_message *message)
{
    const uint8_t size = frame->data[0];

    if (size == 0 || size >= frame->len) {
        return false;
    }
    abort_transfer(isotp, &isotp->in);
    isotp->pending_flow_status = 0;
    unpack(frame->data + 1, size, message);
    return true;
}

static void take_first(struct isotp *isotp, const struct boosted_frame *frame, uint32_t now_ms)
{
    struct isotp_transfer *in = &isotp->in;

    if (frame->len != BOOSTED_CLASSIC_MAX_LEN) {
        return;
    }
    const uint32_t size = load_be(frame->data, 2) & 0x0FFFU; /* 0 stands for over 4095 */

    if (size != 0 && size <= FRAME_PAYLOAD_BYTES) {
        return;
    }
    abort_transfer(isotp, in);
    if (size == 0 || size > sizeof in->bytes) {
        isotp->pending_flow_status = FLOW_OVERFLOW;
        isotp->dropped++;
        return;
    }
    memcpy(in->bytes, frame->data + 2, FIRST_PAYLOAD_BYTES);
    in->size = (uint8_t)size;
    in->done = FIRST_PAYLOAD_BYTES;
    in->sequence = 1;
    in->progress_ms = now_ms;
    isotp->pending_flow_status = FLOW_CONTINUE;
}

static bool take_consecutive(struct isotp *isotp, const struct boosted_frame *frame,
                             uint32_t now_ms, struct service_message *message)
{
    struct isotp_transfer *in = &isotp->in;
    const uint8_t payload_len = next_payload_len(in);

    if (in->size == 0 || frame->len <= payload_len) {
        return false;
    }
    if (frame->data[0] != (CONSECUTIVE | (in->sequence++ & 0x0FU))) {
        abort_transfer(isotp, in);
        return false;
    }
    memcpy(in->bytes + in->done, frame->data + 1, payload_len);
    in->done = (uint8_t)(in->done + payload_len);
    in->progress_ms = now_ms;
    if (in->done < in->size) {
        return false;
    }
    unpack(in->bytes, in->size, message);
    in->size = 0;
    return true;
}

/* Adds one tick, since two clock readings that differ by 1 may be only a moment apart. */
static uint8_t decode_st_min_ms(uint8_t code)
{
    if (code >= 0xF1U && code <= 0xF9U) { /* tenths of a millisecond */
        return 2;
    }
    return code == 0 ? 0 : (uint8_t)((code < MAX_ST_MIN_MS ? code : MAX_ST_MIN_MS) + 1U);
}

static void take_flow(struct isotp *isotp, const struct boosted_frame *frame, uint32_t now_ms)
{
    if (isotp->out.size == 0 || !isotp->awaits_flow || frame->len < 3) {
        return;
    }
    isotp->out.progress_ms = now_ms;
    if (frame->data[0] == FLOW_CONTINUE) {
        isotp->awaits_flow = false;
        isotp->block_left = frame->data[1];
        isotp->peer_st_min_ms = decode_st_min_ms(frame->data[2]);
    } else if (frame->data[0] != FLOW_WAIT || ++isotp->waits > MAX_WAITS) {
        abort_transfer(isotp, &isotp->out);
    }
}

bool isotp_take(struct isotp *isotp, const struct boosted_frame *frame, uint32_t now_ms,
                struct service_message *message)
{
    if (frame->id != isotp->peer_id || frame->flags != BOOSTED_FRAME_EXTENDED || frame->len == 0 ||
        frame->len > BOOSTED_CLASSIC_MAX_LEN) {
        return false;
    }
    run_timeouts(isotp, now_ms);
    switch (frame->data[0] & 0xF0U) {
    case SINGLE:
        return take_single(isotp, frame, message);
    case FIRST:
        take_first(isotp, frame, now_ms);
        return false;
    case CONSECUTIVE:
        return take_consecutive(isotp, frame, now_ms, message);
    case FLOW_CONTROL:
        take_flow(isotp, frame, now_ms);
        return false;
    default:
        return false;
    }
}

bool isotp_send(struct isotp *isotp, const struct service_message *message, uint32_t now_ms)
{
    struct isotp_transfer *out = &isotp->out;

    run_timeouts(isotp, now_ms);
    if (out->size != 0) {
        return false;
    }
    out->bytes[0] = message->command;
    memcpy(out->bytes + 1, message->data, message->len);
    out->size = (uint8_t)(message->len + 1U);
    out->done = 0;
    out->sequence = 1;
    out->progress_ms = now_ms;
    isotp->awaits_flow = false;
    isotp->waits = 0;
    isotp->peer_st_min_ms = 0;
    return true;
}

static void put_data(struct isotp *isotp, uint8_t *data)
{
    struct isotp_transfer *out = &isotp->out;
    uint8_t payload_len = next_payload_len(out);

    if (out->size <= FRAME_PAYLOAD_BYTES) {
        *data++ = out->size;
    } else if (out->done == 0) {
        *data++ = FIRST;
        *data++ = out->size;
        payload_len = FIRST_PAYLOAD_BYTES;
        isotp->awaits_flow = true;
    } else {
        *data++ = (uint8_t)(CONSECUTIVE | (out->sequence++ & 0x0FU));
        isotp->awaits_flow = isotp->block_left != 0 && --isotp->block_left == 0;
    }
    memcpy(data, out->bytes + out->done, payload_len);
    out->done = (uint8_t)(out->done + payload_len);
    if (out->done == out->size) {
        out->size = 0;
    }
}

bool isotp_next_frame(struct isotp *isotp, uint32_t now_ms, struct boosted_frame *frame)
{
    run_timeouts(isotp, now_ms);
    const bool has_data = isotp->out.size != 0 && !isotp->awaits_flow &&
                          now_ms - isotp->sent_ms >= isotp->peer_st_min_ms;

    if ((isotp->pending_flow_status == 0 && !has_data) ||
        (isotp->has_sent && now_ms - isotp->sent_ms < isotp->st_min_ms)) {
        return false;
    }
    frame->id = isotp->own_id;
    frame->flags = BOOSTED_FRAME_EXTENDED;
    frame->len = BOOSTED_CLASSIC_MAX_LEN;
    memset(frame->data, PADDING, BOOSTED_CLASSIC_MAX_LEN);
    if (isotp->pending_flow_status != 0) {
        frame->data[0] = isotp->pending_flow_status;
        frame->data[1] = 0; /* a block size of 0 asks for all the rest */
        frame->data[2] = isotp->st_min_ms;
        isotp->pending_flow_status = 0;
    } else {
        put_data(isotp, frame->data);
        isotp->out.progress_ms = now_ms;
    }
    isotp->has_sent = true;
    isotp->sent_ms = now_ms;
    return true;
}
