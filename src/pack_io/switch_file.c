#include "pack_io/switch_file.h"

#include "support/log.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

void switch_file_set(struct switch_file *output, bool on, const char *subject)
{
    if (output->path[0] == '\0' || (output->written && output->on == on)) {
        return;
    }
    const int fd = open(output->path, O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);

    output->on = on;
    output->written = fd >= 0 && write(fd, on ? "1\n" : "0\n", 2) == 2;
    if (!output->written) {
        const int cause = errno;

        if (log_is_due(&output->next_log_ns)) {
            log_error(subject, "cannot switch %s %s: %s", output->path, on ? "on" : "off",
                      strerror(cause));
        }
    }
    if (fd >= 0) {
        close(fd);
    }
}
