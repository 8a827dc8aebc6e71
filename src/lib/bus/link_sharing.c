/*
 * Each user of a link binds a socket to one of its numbered slots. Those are abstract names, so
 * they belong to the network namespace, as the link does.
 */
#include "lib/bus/link_sharing.h"

#include <errno.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#define MAX_USERS 16

/* Returns a socket that never listens, or a negative errno value. */
static int take_slot(const char *link, int slot)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

    snprintf(address.sun_path + 1, sizeof address.sun_path - 1, "boostedd/1/link/%s/%d", link,
             slot);
    if (fd >= 0 && bind(fd, (const struct sockaddr *)&address, sizeof address) == 0) {
        return fd;
    }
    const int failure = errno;
    if (fd >= 0) {
        close(fd);
    }
    return -failure;
}

int link_users_join(const char *link)
{
    int slot_fd = -1;

    for (int slot = 0; slot < MAX_USERS && slot_fd < 0; slot++) {
        slot_fd = take_slot(link, slot);
    }
    return slot_fd;
}

bool link_users_leave(const char *link, int slot_fd)
{
    bool others = false;

    for (int slot = 0; slot < MAX_USERS; slot++) {
        if (slot_fd >= 0) {
            close(slot_fd);
        }
        slot_fd = take_slot(link, slot);
        others = others || slot_fd == -EADDRINUSE;
    }
    if (slot_fd >= 0) {
        close(slot_fd);
    }
    return others;
}
