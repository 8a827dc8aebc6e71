/* What a writable format provides. Each is a file, and a row in meson.build. */
#ifndef LIB_TRACE_ENCODER_H
#define LIB_TRACE_ENCODER_H

#include "lib/trace/record.h"
#include "lib/trace/table.h"

#include <stddef.h>

struct dbc_encoder;

/** No call but put_by_dbc writes more than this. */
#define ENCODER_MAX_BYTES 4096

/* Each call writes at out, and returns where it ended. state is state_size zeroed bytes. */
struct encoder {
    const char *extension; /* optional: of the files that get this format unasked */
    size_t state_size;
    const char *header; /* optional */
    /**
     * Optional, for a header that varies.
     * @p time_ns is that of the first frame, or 0 if there is none.
     */
    char *(*begin)(void *state, char *out, int64_t time_ns);
    /** NULL if the format has no room for another channel. */
    char *(*put)(void *state, char *out, const struct trace_record *record);
    /**
     * Optional. With DBC files it is tried before put, and returns NULL if none names the frame.
     */
    char *(*put_by_dbc)(struct dbc_encoder *dbc_encoder, char *out,
                        const struct trace_record *record);
    /** Optional. Says that frames are missing here. Without it, an overrun error frame does. */
    char *(*put_loss)(char *out, uint64_t count);
    const char *footer; /* optional */
    /** If this format cannot hold channel or direction: the name of one that can. */
    const char *lossless_format;
    bool lacks_fd_flags;
};

#define DECLARE_ENCODER(name, NAME) extern const struct encoder name##_encoder;
ENCODERS(DECLARE_ENCODER)

/** The put_loss of formats whose comments start with #. */
char *put_loss_comment(char *out, uint64_t count);

#endif
