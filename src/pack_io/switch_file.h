/* An output that is driven by writing 1 or 0 to a file, such as a GPIO pin's in sysfs. */
#ifndef PACK_IO_SWITCH_FILE_H
#define PACK_IO_SWITCH_FILE_H

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

struct switch_file {
    char path[PATH_MAX]; /* empty if there is no such output */
    bool written;
    bool on;
    int64_t next_log_ns;
};

/** May block. A failure is logged under @p subject, and the next call tries again. */
void switch_file_set(struct switch_file *output, bool on, const char *subject);

#endif
