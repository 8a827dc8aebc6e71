#include "lib/support/control_socket.h"

#include "lib/support/append.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

bool control_user_path(char path[CONTROL_PATH_SIZE])
{
    const char *folder = getenv("XDG_RUNTIME_DIR");

    return folder && folder[0] == '/' &&
           snprintf(path, CONTROL_PATH_SIZE, "%s/boostedd.sock", folder) < (int)CONTROL_PATH_SIZE;
}

const char *control_check_path(const char *path)
{
    return path[0] != '\0' && strlen(path) < CONTROL_PATH_SIZE ? NULL
                                                               : "use a path of 1 to 107 bytes";
}

struct sockaddr_un control_address(const char *path)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};

    append(address.sun_path, sizeof address.sun_path, "%s", path);
    return address;
}

int control_connect(const char *path, int flags)
{
    const struct sockaddr_un address = control_address(path);
    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | flags, 0);

    if (fd >= 0 && connect(fd, (const struct sockaddr *)&address, sizeof address) != 0) {
        const int failure = errno;

        close(fd);
        errno = failure;
        return -1;
    }
    return fd;
}

int control_find_daemon(const char *given, int flags, char tried[CONTROL_PATH_SIZE])
{
    const int fd = !given && control_user_path(tried) ? control_connect(tried, flags) : -1;

    if (fd >= 0) {
        return fd;
    }
    snprintf(tried, CONTROL_PATH_SIZE, "%s", given ? given : CONTROL_SYSTEM_PATH);
    return control_connect(tried, flags);
}
