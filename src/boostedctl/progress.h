/* A line on standard error for long work. It shows only on a terminal, and only after a moment. */
#ifndef BOOSTEDCTL_PROGRESS_H
#define BOOSTEDCTL_PROGRESS_H

#include <stdbool.h>
#include <stdint.h>

struct progress {
    int64_t next_ns;
    bool shown;
    const char *unit; /* of the count; frames, unless it is changed */
};

struct progress progress_begin(bool wanted);

/** @p fraction is negative if it is unknown. */
void progress_show(struct progress *progress, double fraction, uint64_t count);
void progress_end(struct progress *progress);

#endif
