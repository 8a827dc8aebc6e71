/* Feeds a socketcand session its input in pieces, and lets it hear the frames that it sends. */
#include "lib/socketcand/session.h"

#include <stdlib.h>
#include <string.h>

#define PIECE_BYTES 23

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void transmit(void *context, const struct boosted_frame *frame)
{
    if (!boosted_frame_is_valid(frame)) {
        abort();
    }
    socketcand_hear(context, frame, INT64_MAX);
}

static void on_bad_command(void *context, const char *command, const char *why)
{
    (void)context;
    (void)why;
    /* It goes to the log. */
    if (strpbrk(command, "\n\r\033")) {
        abort();
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct socketcand_session session;
    struct socketcand_counts counts = {0};
    int64_t now_ns = 0;

    memset(&session, 0, offsetof(struct socketcand_session, output));
    socketcand_begin(
        &session, &(struct socketcand_setup){"can0", &counts, &session, transmit, on_bad_command});
    for (size_t at = 0; at < size; at += PIECE_BYTES) {
        const size_t piece = size - at < PIECE_BYTES ? size - at : PIECE_BYTES;

        if (socketcand_receive(&session, (const char *)data + at, piece, now_ns)) {
            break;
        }
        now_ns += data[at] * NS_PER_MS;
        if (socketcand_poll(&session, now_ns) <= now_ns ||
            socketcand_writable(&session) > session.output_size) {
            abort();
        }
        socketcand_written(&session, socketcand_writable(&session) / 2);
    }
    return 0;
}
