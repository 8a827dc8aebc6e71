#include "gateway/daemon_client.h"

#include "lib/support/control_socket.h"
#include "lib/support/log.h"
#include "lib/support/memory.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define PERIOD_S 1.0
#define PATIENCE_PERIODS 3
#define MAX_REPLY_BYTES (512 * 1024)

struct daemon_client {
    struct ev_loop *loop;
    const struct gateway_options *options;
    struct batteries *batteries;
    ev_timer tick;
    ev_io socket; /* active while connected */
    char path[CONTROL_PATH_SIZE];
    enum {
        UNTRIED,
        ANSWERING,
        ABSENT
    } daemon;
    unsigned periods_waited; /* 0 when no reply is due */
    size_t used;
    char reply[MAX_REPLY_BYTES];
};

static void hang_up(struct daemon_client *client)
{
    if (ev_is_active(&client->socket)) {
        ev_io_stop(client->loop, &client->socket);
        close(client->socket.fd);
    }
    client->periods_waited = 0;
    client->used = 0;
}

static void lose_daemon(struct daemon_client *client, const char *why)
{
    hang_up(client);
    if (client->daemon != ABSENT) {
        client->daemon = ABSENT;
        log_warning(NULL, "waiting for the daemon at %s: %s", client->path, why);
        batteries_mark_offline(client->batteries, client->options->name);
    }
}

static void take_reply(struct daemon_client *client)
{
    json_t *status = json_loadb(client->reply, client->used, 0, NULL);
    json_t *buses = json_object_get(status, "buses");

    client->periods_waited = 0;
    client->used = 0;
    if (!json_is_array(buses)) {
        lose_daemon(client, "its reply is not a status");
    } else if (client->daemon != ANSWERING) {
        client->daemon = ANSWERING;
        log_info(NULL, "the daemon at %s answers", client->path);
    }
    for (size_t i = 0; i < json_array_size(buses); i++) {
        json_t *bus = json_array_get(buses, i);
        json_t *battery = json_object_get(bus, "battery");

        if (battery) {
            batteries_update(client->batteries, client->options->name,
                             json_string_value(json_object_get(bus, "name")), false, battery);
        }
    }
    json_decref(status);
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events)
{
    struct daemon_client *client = watcher->data;
    const ssize_t got =
        read(watcher->fd, client->reply + client->used, sizeof client->reply - client->used);

    (void)loop;
    (void)events;
    if (got < 0 && (errno == EAGAIN || errno == EINTR)) {
        return;
    }
    if (got <= 0 && client->periods_waited == 0) {
        hang_up(client); /* it may only have made room for another client */
        return;
    }
    if (got <= 0) {
        lose_daemon(client, got == 0 ? "it hung up" : strerror(errno));
        return;
    }
    client->used += (size_t)got;
    if (client->periods_waited == 0) {
        lose_daemon(client, "it spoke unasked");
    } else if (client->reply[client->used - 1] == '\n') {
        take_reply(client);
    } else if (client->used == sizeof client->reply) {
        lose_daemon(client, "its reply is too long");
    }
}

/* Without --socket, it looks where boostedctl does. */
static bool connect_to_daemon(struct daemon_client *client)
{
    const int fd = control_find_daemon(client->options->socket, SOCK_NONBLOCK, client->path);

    if (fd >= 0) {
        ev_io_set(&client->socket, fd, EV_READ);
        ev_io_start(client->loop, &client->socket);
    }
    return fd >= 0;
}

static void on_tick(struct ev_loop *loop, ev_timer *watcher, int events)
{
    static const char request[] = "{\"command\":\"status\"}\n";
    struct daemon_client *client = watcher->data;

    (void)loop;
    (void)events;
    if (client->periods_waited == PATIENCE_PERIODS) {
        lose_daemon(client, "it does not answer");
    } else if (client->periods_waited > 0) {
        client->periods_waited++;
    } else if ((ev_is_active(&client->socket) || connect_to_daemon(client)) &&
               send(client->socket.fd, request, strlen(request), MSG_NOSIGNAL) >= 0) {
        client->periods_waited = 1;
    } else {
        lose_daemon(client, errno == EACCES ? "this user is not in the group that owns the socket"
                                            : strerror(errno));
    }
}

struct daemon_client *daemon_client_start(struct ev_loop *loop,
                                          const struct gateway_options *options,
                                          struct batteries *batteries, struct error *error)
{
    struct daemon_client *client = allocate(sizeof *client, error);

    if (client) {
        client->loop = loop;
        client->options = options;
        client->batteries = batteries;
        ev_init(&client->socket, on_readable);
        ev_timer_init(&client->tick, on_tick, 0, PERIOD_S);
        client->socket.data = client;
        client->tick.data = client;
        ev_timer_start(loop, &client->tick);
    }
    return client;
}

void daemon_client_stop(struct daemon_client *client)
{
    hang_up(client);
    ev_timer_stop(client->loop, &client->tick);
    free(client);
}
