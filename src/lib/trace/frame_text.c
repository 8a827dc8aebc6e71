#include "lib/trace/frame_text.h"

#include "lib/stream/text_output.h"
#include "lib/support/linux_frame.h"

char *put_identifier(char *out, const struct boosted_frame *frame)
{
    if (frame->flags & BOOSTED_FRAME_ERROR) {
        return put_hex(out, frame->id | CAN_ERR_FLAG, 8);
    }
    return frame->flags & BOOSTED_FRAME_EXTENDED ? put_hex(out, frame->id, 8)
                                                 : put_hex(out, frame->id, 3);
}

char *put_frame(char *out, const struct boosted_frame *frame)
{
    out = put_identifier(out, frame);
    *out++ = '#';
    if (frame->flags & BOOSTED_FRAME_REMOTE) {
        *out++ = 'R';
        return put_hex(out, frame->len, frame->len > 0);
    }
    if (frame->flags & BOOSTED_FRAME_FD) {
        *out++ = '#';
        out = put_hex(out, linux_fd_flags_of(frame), 1);
    }
    return put_bytes(out, frame->data, frame->len);
}
