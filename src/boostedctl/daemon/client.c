#include "boostedctl/daemon/client.h"

#include "boostedctl/command.h"
#include "lib/support/control_socket.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#define REPLY_TIMEOUT_S 10

static int connect_to_daemon(const char *path, struct error *error)
{
    char tried[CONTROL_PATH_SIZE];

    if (path && control_check_path(path)) {
        error_set(error, "--socket: %s", control_check_path(path));
        return -1;
    }
    const int fd = control_find_daemon(path, 0, tried);
    if (fd < 0) {
        error_set(error, "cannot reach a daemon at %s: %s; %s", tried, strerror(errno),
                  errno == EACCES ? "use sudo, or join the group that owns the socket"
                                  : "start boostedd, or name its socket with --socket");
    }
    return fd;
}

static size_t receive(void *buffer, size_t size, void *context)
{
    return (size_t)read(*(int *)context, buffer, size);
}

static json_t *exchange(int fd, json_t *request)
{
    const struct timeval timeout = {.tv_sec = REPLY_TIMEOUT_S};
    char *line = json_dumps(request, JSON_COMPACT);
    const bool sent = line &&
                      setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) == 0 &&
                      send(fd, line, strlen(line), MSG_NOSIGNAL) >= 0;

    free(line);
    if (sent) {
        send(fd, "\n", 1, MSG_NOSIGNAL); /* if this fails, the reply says why */
    }
    return sent ? json_load_callback(receive, &fd, JSON_DISABLE_EOF_CHECK, NULL) : NULL;
}

enum exit_status ask_daemon(const char *socket_path, json_t *request, json_t **reply,
                            struct error *error)
{
    if (!request) {
        return MISUSED(error, "the arguments must be UTF-8 text");
    }
    const int fd = connect_to_daemon(socket_path, error);
    json_t *answer = fd >= 0 ? exchange(fd, request) : NULL;
    enum exit_status status = EXIT_DONE;

    json_decref(request);
    if (fd < 0) {
        return EXIT_FAILED;
    }
    close(fd);
    if (!answer) {
        status = FAILED(error, "the daemon gave no answer");
    } else if (!flag_in(answer, "ok")) {
        status = MISUSED(error, "%s", text_in(answer, "error"));
    } else if (reply) {
        *reply = json_incref(answer);
    }
    json_decref(answer);
    return status;
}
