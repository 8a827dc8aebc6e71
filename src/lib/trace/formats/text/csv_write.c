/* Writes python-can's CSV, whose reader allows no other columns, and a wide form that has them. */
#include "lib/stream/text_output.h"
#include "lib/trace/csv_fields.h"
#include "lib/trace/encoder.h"
#include "lib/trace/formats/text/base64.h"

#define COLUMNS "timestamp,arbitration_id,extended,remote,error,dlc,data"

static char *put_flag(char *out, const struct boosted_frame *frame, unsigned flag)
{
    return put_text(out, frame->flags & flag ? ",1" : ",0");
}

static char *put_fields(char *out, const struct trace_record *record)
{
    const struct boosted_frame *frame = &record->frame;

    out = put_text(put_seconds(out, record->time_ns), ",0x");
    out = put_hex(out, frame->id, frame->id > BOOSTED_STANDARD_MAX_ID ? 8 : 3);
    out = put_flag(out, frame, BOOSTED_FRAME_EXTENDED);
    out = put_flag(out, frame, BOOSTED_FRAME_REMOTE);
    out = put_flag(out, frame, BOOSTED_FRAME_ERROR);
    out = put_text(put_decimal(put_text(out, ","), frame->len), ",");
    return frame->flags & BOOSTED_FRAME_REMOTE ? out : put_base64(out, frame);
}

static char *put_row(void *state, char *out, const struct trace_record *record)
{
    (void)state;
    return put_text(put_fields(out, record), "\n");
}

static char *put_wide_row(void *state, char *out, const struct trace_record *record)
{
    static const char *const directions[] = {",\n", ",Rx\n", ",Tx\n"};

    (void)state;
    out = put_flag(put_fields(out, record), &record->frame, BOOSTED_FRAME_FD);
    out = put_flag(out, &record->frame, BOOSTED_FRAME_BRS);
    out = put_flag(out, &record->frame, BOOSTED_FRAME_ESI);
    return put_text(put_csv_field(put_text(out, ","), record->channel),
                    directions[record->direction]);
}

const struct encoder csv_encoder = {
    .extension = "csv",
    .header = COLUMNS "\n",
    .put = put_row,
    .lossless_format = "wide_csv",
    .lacks_fd_flags = true,
};

const struct encoder wide_csv_encoder = {
    .header = COLUMNS ",fd,brs,esi,channel,direction\n",
    .put = put_wide_row,
};
