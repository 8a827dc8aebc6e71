#include "boostedd/pins/value_file.h"

#include "lib/support/append.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define FLAGS (O_NONBLOCK | O_NOCTTY | O_CLOEXEC)
#define TEXT_SIZE 24

long value_file_read(const char *path)
{
    char text[TEXT_SIZE] = "";
    const int fd = open(path, O_RDONLY | FLAGS);

    if (fd < 0) {
        return 0;
    }
    const bool is_read = read(fd, text, sizeof text - 1) > 0;

    close(fd);
    return is_read ? strtol(text, NULL, 10) : 0;
}

bool value_file_write(const char *path, long value, struct error *error)
{
    char text[TEXT_SIZE] = "";

    append(text, sizeof text, "%ld\n", value);

    const int fd = open(path, O_WRONLY | FLAGS);
    const bool written = fd >= 0 && write(fd, text, strlen(text)) == (ssize_t)strlen(text);

    if (!written) {
        error_set(error, "%s%s", strerror(errno),
                  errno == EROFS    ? "; add it to the unit's ReadWritePaths"
                  : errno == EACCES ? "; the daemon's user must be allowed to write it"
                                    : "");
    }
    if (fd >= 0) {
        close(fd);
    }
    return written;
}
