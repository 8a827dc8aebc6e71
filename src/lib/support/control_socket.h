/* What the daemon and its clients agree on about the control socket. */
#ifndef LIB_SUPPORT_CONTROL_SOCKET_H
#define LIB_SUPPORT_CONTROL_SOCKET_H

#include "lib/support/error.h"

#include <sys/un.h>

#define CONTROL_PROTOCOL 1
#define CONTROL_SYSTEM_FOLDER "/run/boostedd"
#define CONTROL_SYSTEM_PATH CONTROL_SYSTEM_FOLDER "/control.sock"
#define CONTROL_PATH_SIZE sizeof(((struct sockaddr_un *)0)->sun_path)

/** Where an ordinary user's daemon listens. False if this user has no runtime folder. */
bool control_user_path(char path[CONTROL_PATH_SIZE]);

/** NULL, or what would make @p path fit a socket address. */
const char *control_check_path(const char *path);

struct sockaddr_un control_address(const char *path);

/** Returns a socket of @p flags (SOCK_NONBLOCK or 0), or -1 with errno set. */
int control_connect(const char *path, int flags);

/**
 * control_connect() to @p given; or, if that is NULL, to the user's own daemon and then to the
 * system's. @p tried gets the last path that was tried.
 */
int control_find_daemon(const char *given, int flags, char tried[CONTROL_PATH_SIZE]);

#endif
