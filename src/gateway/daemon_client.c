#include "gateway/daemon_client.h"

#include "gateway/battery_members.h"
#include "lib/support/append.h"
#include "lib/support/control_socket.h"
#include "lib/support/json.h"
#include "lib/support/log.h"
#include "lib/support/memory.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define PERIOD_S 1.0
#define PATIENCE_PERIODS 3
#define MAX_BUSES 32
#define MAX_REPLY_BYTES (512 * 1024)

struct daemon_client {
    struct ev_loop *loop;
    const struct gateway_options *options;
    struct batteries *batteries;
    struct records *records;
    ev_timer tick;
    ev_io socket; /* active while connected */
    char path[CONTROL_PATH_SIZE];
    enum {
        UNTRIED,
        ANSWERING,
        ABSENT
    } daemon;
    char trouble[128]; /* why it is absent */
    json_t *buses;     /* their names and states */
    struct {
        char *line;                                       /* until it is sent */
        void (*done)(void *context, const char *refusal); /* NULL if there is no action */
        void *context;
    } action;
    unsigned periods_waited; /* 0 when no reply is due */
    size_t used;
    char reply[MAX_REPLY_BYTES];
};

static void end_action(struct daemon_client *client, const char *refusal)
{
    void (*done)(void *, const char *) = client->action.done;

    free(client->action.line);
    client->action.line = NULL;
    client->action.done = NULL;
    if (done) {
        done(client->action.context, refusal);
    }
}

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
    end_action(client, "boostedd did not answer, so it may or may not have begun");
    client->trouble[0] = '\0';
    append(client->trouble, sizeof client->trouble, "%s", why);
    if (client->daemon != ABSENT) {
        client->daemon = ABSENT;
        log_warning(NULL, "waiting for the daemon at %s: %s", client->path, why);
        batteries_mark_offline(client->batteries, client->options->name);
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

/* An action if one waits, and otherwise the request for the status. */
static void send_request(struct daemon_client *client)
{
    const char *line = client->action.line ? client->action.line : "{\"command\":\"status\"}";
    struct iovec parts[] = {{(void *)line, strlen(line)}, {"\n", 1}};

    if ((ev_is_active(&client->socket) || connect_to_daemon(client)) &&
        sendmsg(client->socket.fd, &(struct msghdr){.msg_iov = parts, .msg_iovlen = 2},
                MSG_NOSIGNAL) >= 0) {
        client->periods_waited = 1;
        free(client->action.line);
        client->action.line = NULL;
    } else {
        lose_daemon(client, errno == EACCES ? "this user is not in the group that owns the socket"
                                            : strerror(errno));
    }
}

static void take_status(struct daemon_client *client, json_t *buses)
{
    if (!json_is_array(buses)) {
        lose_daemon(client, "its reply is not a status");
        return;
    }
    if (client->daemon != ANSWERING) {
        client->daemon = ANSWERING;
        log_info(NULL, "the daemon at %s answers", client->path);
        batteries_mark_online(client->batteries, client->options->name);
    }
    json_array_clear(client->buses);
    for (size_t i = 0; i < json_array_size(buses); i++) {
        json_t *bus = json_array_get(buses, i);
        json_t *battery = json_object_get(bus, "battery");

        if (i < MAX_BUSES) {
            json_array_append_new(
                client->buses, json_pack("{s:o, s:o}", "name", sanitised_name(text_in(bus, "name")),
                                         "state", sanitised_name(text_in(bus, "state"))));
        }
        if (battery) {
            records_assume_serial(client->records, text_in(bus, "name"), battery);
            batteries_update(client->batteries, client->options->name, text_in(bus, "name"), false,
                             battery);
        }
    }
}

static void take_reply(struct daemon_client *client)
{
    json_t *reply = json_loadb(client->reply, client->used, 0, NULL);
    const bool is_of_action = client->action.done && !client->action.line;

    client->periods_waited = 0;
    client->used = 0;
    if (is_of_action) {
        end_action(client, flag_in(reply, "ok") ? NULL : text_in(reply, "error"));
    } else {
        take_status(client, json_object_get(reply, "buses"));
    }
    json_decref(reply);
    if (is_of_action || client->action.line) { /* the status then shows the action at once */
        send_request(client);
    }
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

static void on_tick(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct daemon_client *client = watcher->data;

    (void)loop;
    (void)events;
    if (client->periods_waited == PATIENCE_PERIODS) {
        lose_daemon(client, "it does not answer");
    } else if (client->periods_waited > 0) {
        client->periods_waited++;
    } else {
        send_request(client);
    }
}

bool daemon_client_ask(struct daemon_client *client, json_t *request,
                       void (*done)(void *context, const char *refusal), void *context,
                       struct error *error)
{
    char *line = client->daemon == ANSWERING && !client->action.done
                     ? json_dumps(request, JSON_WIRE_STYLE)
                     : NULL;

    json_decref(request);
    if (!line) {
        return FAIL(error, client->daemon == ANSWERING ? "another request is under way; try again"
                                                       : "boostedd does not answer");
    }
    client->action.line = line;
    client->action.done = done;
    client->action.context = context;
    if (client->periods_waited == 0) {
        ev_feed_event(client->loop, &client->tick, EV_TIMER);
    }
    return true;
}

void daemon_client_describe(const struct daemon_client *client, json_t *out)
{
    json_t *daemon = set_object(out, "daemon");

    set_flag(daemon, "answers", client->daemon == ANSWERING);
    if (client->daemon == ABSENT) {
        set_text(daemon, "error", client->trouble);
    }
    json_object_set_new(out, "buses",
                        client->daemon == ANSWERING ? json_copy(client->buses) : json_array());
}

struct daemon_client *daemon_client_start(struct ev_loop *loop,
                                          const struct gateway_options *options,
                                          struct batteries *batteries, struct records *records,
                                          struct error *error)
{
    struct daemon_client *client = allocate(sizeof *client, error);

    if (client) {
        client->loop = loop;
        client->options = options;
        client->batteries = batteries;
        client->records = records;
        client->buses = json_array();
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
    end_action(client, "the gateway is stopping");
    ev_timer_stop(client->loop, &client->tick);
    json_decref(client->buses);
    free(client);
}
