/* Writes Vector ASC, in the columns that Vector's tools use. */
#include "lib/stream/text_output.h"
#include "lib/trace/encoder.h"
#include "lib/trace/formats/text/asc.h"
#include "lib/trace/formats/text/candump.h"
#include "lib/trace/scan.h"

struct asc {
    int64_t start_ns;
    unsigned latest_channel;
    char names[ASC_MAX_CHANNELS + 1][TRACE_CHANNEL_SIZE];
};

static char *put_header(void *state, char *out, int64_t time_ns)
{
    const time_t seconds = (time_t)(time_ns / NS_PER_S);
    struct tm local = {0};
    char date[64];

    ((struct asc *)state)->start_ns = (int64_t)seconds * NS_PER_S;
    localtime_r(&seconds, &local);
    strftime(date, sizeof date,
             local.tm_hour < 12 ? "%a %b %d %I:%M:%S.000 am %Y" : "%a %b %d %I:%M:%S.000 pm %Y",
             &local);
    out = put_text(put_text(out, "date "), date);
    out = put_text(out, "\nbase hex  timestamps absolute\nno internal events logged\n");
    return put_text(put_text(put_text(out, "Begin Triggerblock "), date), "\n");
}

static unsigned find_channel(const struct asc *asc, const char *name)
{
    for (unsigned number = 1; number <= ASC_MAX_CHANNELS; number++) {
        if (strcmp(asc->names[number], name) == 0) {
            return number;
        }
    }
    return 0;
}

/* A name that ends in N gets channel N + 1, if that is free. */
static char *add_channel(struct asc *asc, char *out, const char *name)
{
    const char *digits = name + strlen(name);
    char usual[TRACE_CHANNEL_SIZE];
    uint32_t number = ASC_MAX_CHANNELS;

    while (digits > name && is_digit(digits[-1])) {
        digits--;
    }
    take_number(&digits, 10, &number);
    const bool is_free = number < ASC_MAX_CHANNELS && asc->names[number + 1][0] == '\0';
    asc->latest_channel = is_free ? number + 1 : find_channel(asc, "");
    if (asc->latest_channel == 0) {
        return NULL;
    }
    memcpy(asc->names[asc->latest_channel], name, TRACE_CHANNEL_SIZE);
    number_channel(usual, asc->latest_channel - 1);
    if (strcmp(name, usual) != 0) {
        out = put_decimal(put_text(out, ASC_NOTE "channel "), asc->latest_channel);
        out = put_text(put_text(put_text(out, " "), name), "\n");
    }
    return out;
}

static char *put_id(char *out, const struct boosted_frame *frame)
{
    const unsigned bits = 32U - (unsigned)__builtin_clz(frame->id | 1);
    const unsigned digits = (bits + 3) / 4;
    const uint32_t leading = frame->id << (32 - 4 * digits);

    /* All eight digits, of which the spare ones are then blanked, since that needs no loop. */
    put_byte(put_byte(out, (uint8_t)(leading >> 24)), (uint8_t)(leading >> 16));
    put_byte(put_byte(out + 4, (uint8_t)(leading >> 8)), (uint8_t)leading);
    out += digits;
    memset(out, ' ', 8);
    *out = 'x';
    return out + (frame->flags & BOOSTED_FRAME_EXTENDED ? 1 : 0);
}

static char *put_data(char *out, const struct boosted_frame *frame)
{
    const size_t len = frame->len;

    /* Writes eight bytes at a time, even past the length, to avoid a hard-to-predict branch. */
    for (size_t done = 0; done < len; done += 8) {
#pragma GCC unroll 8
        for (size_t i = 0; i < 8; i++) {
            out[3 * (done + i)] = ' ';
            put_byte(&out[3 * (done + i) + 1], frame->data[done + i]);
        }
    }
    return out + 3 * len;
}

static char *put_classic(char *out, const struct trace_record *record)
{
    const struct boosted_frame *frame = &record->frame;
    const bool remote = frame->flags & BOOSTED_FRAME_REMOTE;

    memset(out, ' ', 16);
    *put_id(out, frame) = ' ';
    out = put_text(out + 16, "Rx   d ");
    out[-7] = record->direction == TRACE_TX ? 'T' : 'R';
    out[-2] = remote ? 'r' : 'd';
    out = put_hex(out, frame->len, 1);
    return remote ? out : put_data(out, frame);
}

static char *put_fd(char *out, const struct trace_record *record)
{
    const struct boosted_frame *frame = &record->frame;
    const bool brs = frame->flags & BOOSTED_FRAME_BRS;
    const bool esi = frame->flags & BOOSTED_FRAME_ESI;

    out = put_text(out, record->direction == TRACE_TX ? "Tx " : "Rx ");
    out = put_padding(put_id(out, frame), out, 10);
    out = put_text(put_text(out, brs ? "1 " : "0 "), esi ? "1 " : "0 ");
    /* asc2log passes over a frame whose length is not two columns wide. */
    out =
        put_text(put_hex(out, boosted_fd_len_to_code(frame->len), 1), frame->len < 10 ? "  " : " ");
    out = put_text(put_data(put_decimal(out, frame->len), frame), " 0 0 ");
    out = put_hex(out, ASC_FD | (brs ? ASC_BRS : 0) | (esi ? ASC_ESI : 0), 4);
    return put_text(out, " 0 0 0 0 0");
}

static char *put_line(void *state, char *out, const struct trace_record *record)
{
    struct asc *asc = state;
    const bool is_fd = record->frame.flags & BOOSTED_FRAME_FD;
    const bool is_error = record->frame.flags & BOOSTED_FRAME_ERROR;
    int64_t offset_ns = record->time_ns - asc->start_ns;

    if (memcmp(asc->names[asc->latest_channel], record->channel, TRACE_CHANNEL_SIZE) != 0 &&
        (asc->latest_channel = find_channel(asc, record->channel)) == 0 &&
        !(out = add_channel(asc, out, record->channel))) {
        return NULL;
    }
    if (is_error) {
        out = put_text(put_candump_frame(put_text(out, ASC_NOTE "error "), record), "\n");
    }
    if (offset_ns < 0) {
        out = put_text(put_seconds(put_text(out, ASC_NOTE "time "), record->time_ns), "\n");
        offset_ns = 0;
    }
    memset(out, ' ', 3);
    out +=
        (offset_ns < 10 * NS_PER_S) + (offset_ns < 100 * NS_PER_S) + (offset_ns < 1000 * NS_PER_S);
    out = put_seconds(out, offset_ns);
    out = is_fd ? put_text(out, " CANFD ") : put_text(out, " ");
    out = put_text(put_decimal(out, asc->latest_channel), "  ");
    out = is_error ? put_text(out, "ErrorFrame")
          : is_fd  ? put_fd(out, record)
                   : put_classic(out, record);
    return put_text(out, "\n");
}

static char *put_loss(char *out, uint64_t count)
{
    return put_loss_comment(put_text(out, "// "), count);
}

const struct encoder asc_encoder = {
    .extension = "asc",
    .state_size = sizeof(struct asc),
    .begin = put_header,
    .put = put_line,
    .put_loss = put_loss,
    .footer = "End TriggerBlock\n",
};
