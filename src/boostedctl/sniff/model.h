/* What sniff knows of a bus: a row for each identifier, and when each of its bits last changed. */
#ifndef BOOSTEDCTL_SNIFF_MODEL_H
#define BOOSTEDCTL_SNIFF_MODEL_H

#include "lib/dbc/dbc.h"
#include "lib/decode/decoder.h"
#include "lib/support/clock.h"

#define SNIFF_MAX_ROWS 4096
#define SNIFF_LIT_NS NS_PER_S
#define SNIFF_HIDE_NS (5 * NS_PER_S) /* how far back "changing now" reaches */

/** Rows are sorted by these members, in this order. */
struct sniff_key {
    char channel[TRACE_CHANNEL_SIZE];
    bool extended;
    uint32_t id; /* a Boosted one lacks its counter, and its segment if the kind is known */
    int kind;    /* Boosted messages may share a header; BOOSTED_KIND_COUNT for other frames */
    bool has_counter;
    bool remote;
};

struct sniff_row {
    struct sniff_key key;
    bool segmented;
    struct boosted_frame frame; /* the last; of a segmented message, all its parts' data */
    struct decoded decoded;     /* of that frame */
    const struct dbc_message *dbc_message; /* or NULL */
    uint64_t count;                        /* 0 while only parts of a message have come */
    int64_t first_ns;
    int64_t last_ns;
    int64_t window_start_ns;
    uint64_t window_count;
    double window_rate_hz; /* of the last whole window, or 0 */
    uint8_t max_len;
    int64_t resized_ns;
    bool resized;
    bool resizing_hidden;
    bool arrival_hidden;
    bool active; /* something that is not hidden has happened since sniff_hide() */
    uint8_t changed[BOOSTED_FD_MAX_LEN]; /* bits that have ever changed */
    uint8_t marked[BOOSTED_FD_MAX_LEN];  /* changed since sniff_hide(), and not hidden */
    uint8_t hidden[BOOSTED_FD_MAX_LEN];
    int64_t changed_ns[BOOSTED_FD_MAX_LEN][8];
};

/** All zeros is ready. It is large, but the rows not in use are never touched. */
struct sniff_model {
    const struct dbc *dbc; /* or NULL */
    struct decoder decoder;
    char boosted_channels[DECODER_CHANNELS][TRACE_CHANNEL_SIZE]; /* where a counter has rolled */
    int64_t now_ns;                                              /* the caller advances it */
    bool hiding;
    uint64_t frames;
    uint64_t error_frames;
    uint64_t lost;
    uint64_t overflowed; /* frames whose identifier found the table full */
    size_t row_count;
    uint16_t order[SNIFF_MAX_ROWS];
    struct sniff_row rows[SNIFF_MAX_ROWS];
};

void sniff_add_frame(struct sniff_model *model, const struct trace_record *record);
void sniff_copy(struct sniff_model *copy, const struct sniff_model *model);

/** Also hides the bits that are changing now, and hides each row until it becomes active. */
void sniff_hide(struct sniff_model *model);
void sniff_unhide(struct sniff_model *model);

/** The bits of one byte that have just changed, and are not hidden. */
uint8_t sniff_lit_bits(const struct sniff_row *row, size_t byte, int64_t now_ns);

/** From the first arrival to the last; 0 if no time lies between them. */
double sniff_mean_rate_hz(const struct sniff_row *row);

/** Over the last second or so; 0 once the row has fallen silent. */
double sniff_rate_hz(const struct sniff_row *row, int64_t now_ns);

#endif
