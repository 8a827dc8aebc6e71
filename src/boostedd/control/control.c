/* The socket and its clients. Nothing here waits for a client, or grows for one. */
#include "boostedd/control/control.h"

#include "boostedd/control/commands.h"
#include "lib/support/append.h"
#include "lib/support/control_socket.h"
#include "lib/support/json.h"
#include "lib/support/log.h"
#include "lib/support/memory.h"

#include <errno.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_CLIENTS 16
#define MAX_REQUEST_BYTES 4096
#define SOCKET_MODE 0660
#define DEFAULT_GATEWAY_USER "boosted-gateway"
#define NO_USER ((uid_t)-1)

struct client {
    struct control *control;
    ev_io watcher;
    int64_t active_ns;
    char *reply; /* while it is unsent, nothing more is read */
    size_t reply_length;
    size_t reply_sent;
    bool hung_up;
    bool is_gateway;
    size_t received;
    char request[MAX_REQUEST_BYTES];
};

struct control {
    struct daemon *daemon;
    ev_io listener;
    uid_t gateway_uid;            /* NO_USER if there is none */
    char path[CONTROL_PATH_SIZE]; /* empty if there is no socket */
    struct client *clients[MAX_CLIENTS];
};

static void dismiss(struct client *client)
{
    struct control *control = client->control;

    for (size_t i = 0; i < MAX_CLIENTS; i++) {
        control->clients[i] = control->clients[i] == client ? NULL : control->clients[i];
    }
    ev_io_stop(control->daemon->loop, &client->watcher);
    close(client->watcher.fd);
    free(client->reply);
    free(client);
}

static void await(struct client *client, int events)
{
    if ((client->watcher.events & (EV_READ | EV_WRITE)) != events) {
        ev_io_stop(client->control->daemon->loop, &client->watcher);
        ev_io_set(&client->watcher, client->watcher.fd, events);
        ev_io_start(client->control->daemon->loop, &client->watcher);
    }
}

/* The length of the first whole request, with its line end; 0 if there is none yet. */
static size_t request_length(const struct client *client)
{
    const char *end = memchr(client->request, '\n', client->received);

    if (end) {
        return (size_t)(end - client->request) + 1;
    }
    return client->hung_up || client->received == MAX_REQUEST_BYTES ? client->received : 0;
}

static void receive(struct client *client)
{
    const ssize_t size = read(client->watcher.fd, client->request + client->received,
                              MAX_REQUEST_BYTES - client->received);

    client->received += size > 0 ? (size_t)size : 0;
    client->hung_up = size == 0 || (size < 0 && errno != EAGAIN);
}

static bool answer(struct client *client, size_t length)
{
    const bool too_long = length == MAX_REQUEST_BYTES && client->request[length - 1] != '\n';
    json_t *reply = too_long ? control_refusal("a request may be at most 4096 bytes long")
                             : control_answer(client->control->daemon, client->request, length,
                                              client->is_gateway);

    client->hung_up |= too_long;
    client->received -= length;
    memmove(client->request, client->request + length, client->received);
    client->reply = json_dumps(reply, JSON_WIRE_STYLE);
    json_decref(reply);
    if (!client->reply) {
        return false;
    }
    client->reply_length = strlen(client->reply) + 1;
    client->reply[client->reply_length - 1] = '\n';
    client->reply_sent = 0;
    return true;
}

static bool transmit(struct client *client)
{
    const ssize_t size = send(client->watcher.fd, client->reply + client->reply_sent,
                              client->reply_length - client->reply_sent, MSG_NOSIGNAL);

    client->reply_sent += size > 0 ? (size_t)size : 0;
    if (client->reply_sent == client->reply_length) {
        free(client->reply);
        client->reply = NULL;
    }
    return size >= 0 || errno == EAGAIN;
}

/* At most one request a turn, so that a flood of them cannot hold the loop. */
static void on_client(struct ev_loop *loop, ev_io *watcher, int events)
{
    struct client *client = watcher->data;
    bool alive = true;

    (void)loop;
    client->active_ns = monotonic_ns();
    if (events & EV_READ) {
        receive(client);
    }
    if (!client->reply && request_length(client) > 0) {
        alive = answer(client, request_length(client));
    }
    alive = alive && (!client->reply || transmit(client));

    const bool has_work = client->reply || request_length(client) > 0;
    if (!alive || (client->hung_up && !has_work)) {
        dismiss(client);
    } else {
        await(client, has_work ? EV_WRITE : EV_READ);
    }
}

/* When every place is taken, the client that has been quiet for longest loses its own. */
static size_t make_room(struct control *control)
{
    size_t idlest = 0;

    for (size_t i = 0; i < MAX_CLIENTS; i++) {
        if (!control->clients[i]) {
            return i;
        }
        idlest = control->clients[i]->active_ns < control->clients[idlest]->active_ns ? i : idlest;
    }
    dismiss(control->clients[idlest]);
    return idlest;
}

/* The gateway faces the network, so it gets less. So does a client that cannot be identified. */
static bool is_gateway(const struct control *control, int fd)
{
    struct ucred peer;
    socklen_t size = sizeof peer;

    return getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0 ||
           peer.uid == control->gateway_uid;
}

static void on_connection(struct ev_loop *loop, ev_io *watcher, int events)
{
    struct control *control = watcher->data;
    const int fd = accept4(watcher->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    struct client *client = fd >= 0 ? calloc(1, sizeof *client) : NULL;

    (void)events;
    if (client) {
        control->clients[make_room(control)] = client;
        client->control = control;
        client->is_gateway = is_gateway(control, fd);
        client->active_ns = monotonic_ns();
        ev_io_init(&client->watcher, on_client, fd, EV_READ);
        ev_set_priority(&client->watcher, EV_MINPRI);
        client->watcher.data = client;
        ev_io_start(loop, &client->watcher);
    } else if (fd >= 0) {
        close(fd);
    }
}

static bool clear_path(const char *path, struct error *error)
{
    struct stat file;

    if (lstat(path, &file) != 0) {
        return true;
    }
    if (!S_ISSOCK(file.st_mode)) {
        return FAIL(error, "%s exists and is not a socket", path);
    }
    const int fd = control_connect(path, SOCK_NONBLOCK);
    if (fd < 0 && errno == ECONNREFUSED) {
        unlink(path); /* left by a daemon that was killed */
        return true;
    }
    if (fd >= 0) {
        close(fd);
    }
    return FAIL(error, "another daemon is listening on %s", path);
}

static bool listen_on(struct control *control, const char *path, struct error *error)
{
    const struct sockaddr_un address = control_address(path);

    if (!clear_path(path, error)) {
        return false;
    }
    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    /* Nobody can connect before listen(), so the mode is right by the time that it matters. */
    if (fd < 0 || bind(fd, (const struct sockaddr *)&address, sizeof address) != 0 ||
        chmod(path, SOCKET_MODE) != 0 || listen(fd, SOMAXCONN) != 0) {
        error_set(error, "cannot listen on %s: %s", path, strerror(errno));
        if (fd >= 0) {
            close(fd);
        }
        return false;
    }
    append(control->path, sizeof control->path, "%s", path);
    ev_io_init(&control->listener, on_connection, fd, EV_READ);
    control->listener.data = control;
    ev_io_start(control->daemon->loop, &control->listener);
    return true;
}

static bool listen_by_default(struct control *control, struct error *error)
{
    char path[CONTROL_PATH_SIZE];

    mkdir(CONTROL_SYSTEM_FOLDER, 0755);
    if (access(CONTROL_SYSTEM_FOLDER, W_OK) == 0) {
        return listen_on(control, CONTROL_SYSTEM_PATH, error);
    }
    return control_user_path(path) ? listen_on(control, path, error)
                                   : FAIL(error, "XDG_RUNTIME_DIR is not set");
}

/* The usual user need not exist, since the gateway is optional. One that was named must. */
static bool find_gateway_user(struct control *control, const char *name, struct error *error)
{
    const struct passwd *user = getpwnam(name ? name : DEFAULT_GATEWAY_USER);

    control->gateway_uid = user ? user->pw_uid : NO_USER;
    return user || !name || FAIL(error, "gateway_user: there is no user \"%s\"", name);
}

struct control *control_open(struct daemon *daemon, const struct daemon_config *config,
                             struct error *error)
{
    const char *path = config->socket;
    struct control *control = allocate(sizeof *control, error);

    if (!control) {
        return NULL;
    }
    control->daemon = daemon;
    if (!find_gateway_user(control, config->gateway_user, error) ||
        (path && !listen_on(control, path, error))) {
        free(control);
        return NULL;
    }
    if (!path && !listen_by_default(control, error)) {
        log_info(NULL, "no control socket, since %s; --socket gives it one", error->text);
    }
    return control;
}

void control_close(struct control *control)
{
    if (!control) {
        return;
    }
    for (size_t i = 0; i < MAX_CLIENTS; i++) {
        if (control->clients[i]) {
            dismiss(control->clients[i]);
        }
    }
    if (control->path[0] != '\0') {
        ev_io_stop(control->daemon->loop, &control->listener);
        close(control->listener.fd);
        unlink(control->path);
    }
    free(control);
}
