/* Parses a large file on a second thread, while the caller works on earlier frames. */
#ifndef LIB_TRACE_READ_AHEAD_H
#define LIB_TRACE_READ_AHEAD_H

#include "lib/trace/reader.h"

#define BATCH_RECORDS 1024

struct trace_batch {
    size_t count;
    enum trace_result result; /* after these records: TRACE_FRAME if there are more */
    double progress;
    struct trace_record records[BATCH_RECORDS];
};

/** Only a regular file will do: the frames of a pipe must be passed on as they come. */
bool is_worth_reading_ahead(const char *path);

/** The thread owns @p reader and @p error until the last batch, or read_ahead_stop(). */
struct read_ahead *read_ahead_start(struct trace_reader *reader, struct error *error);

/** Waits for a batch, which is valid until the next call. Do not call it after the last batch. */
const struct trace_batch *read_ahead_take(struct read_ahead *ahead);
void read_ahead_stop(struct read_ahead *ahead);

#endif
