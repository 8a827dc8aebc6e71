#include "gateway/http/server.h"

#include "gateway/http/reply.h"
#include "gateway/http/routes.h"
#include "gateway/page/page.h"
#include "lib/support/clock.h"
#include "lib/support/log.h"
#include "lib/support/memory.h"
#include "lib/support/sockets.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MAX_CLIENTS 128
#define SPARE_CLIENTS 16 /* kept free for newcomers, at the cost of those that ask nothing */
#define KEPT_ALIVE 16    /* each holds all of its bytes between its requests */
#define MAX_HEADER_BYTES ((size_t)16 * 1024)
#define CLIENT_BYTES \
    (2 * MAX_HEADER_BYTES + 4096) /* the library copies the cookies, and needs room to reply */
#define MAX_REQUESTS_PER_S 500
/* For the whole of each, since a trickle of bytes defeats the library's own timeout. */
#define REQUEST_NS (10 * NS_PER_S)
#define REPLY_NS (60 * NS_PER_S)
#define COOKIE_FLAGS "; Path=/; Max-Age=31536000; HttpOnly; SameSite=Lax"

struct client {
    struct MHD_Connection *connection; /* NULL if the place is free */
    int64_t deadline_ns;               /* NEVER_NS once it has been cut off */
    bool is_admitted;                  /* until the reply has gone */
    struct query *query;
    struct body *body; /* of a POST */
};

struct server {
    struct MHD_Daemon *daemon;
    const struct access *access;
    struct routes routes;
    ev_io events;
    ev_timer backlog;
    ev_timer sweep;
    unsigned requests; /* since the last sweep */
    bool is_stopping;
    int64_t next_warning_ns;
    struct client clients[MAX_CLIENTS];
};

static void cut_off(struct client *client)
{
    shutdown(
        MHD_get_connection_info(client->connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd,
        SHUT_RDWR);
    client->deadline_ns = NEVER_NS;
}

static struct client *seat(struct server *server, struct MHD_Connection *connection)
{
    struct client *place = NULL;
    struct client *idlest = NULL;
    size_t count = 0;

    for (struct client *each = server->clients; each < server->clients + MAX_CLIENTS; each++) {
        if (!each->connection) {
            place = each;
        } else if (each->deadline_ns != NEVER_NS) {
            count++;
            if (!each->is_admitted && (!idlest || each->deadline_ns < idlest->deadline_ns)) {
                idlest = each;
            }
        }
    }
    if (count >= KEPT_ALIVE) {
        reply_end_connections();
    }
    if (idlest && count >= MAX_CLIENTS - SPARE_CLIENTS) {
        cut_off(idlest);
    }
    if (place) {
        *place = (struct client){connection, monotonic_ns() + REQUEST_NS};
    }
    return place;
}

static void on_connection(void *context, struct MHD_Connection *connection, void **client,
                          enum MHD_ConnectionNotificationCode code)
{
    if (code == MHD_CONNECTION_NOTIFY_STARTED) {
        *client = seat(context, connection);
    } else if (*client) {
        *(struct client *)*client = (struct client){0};
    }
}

static void on_completed(void *context, struct MHD_Connection *connection, void **request,
                         enum MHD_RequestTerminationCode code)
{
    struct client *client = *request;

    (void)context;
    (void)code;
    if (client) {
        query_release(client->query);
        free(client->body);
        *client = (struct client){connection, monotonic_ns() + REQUEST_NS};
    }
}

/* The redirect takes the token out of the address bar. */
static enum MHD_Result sign_in(const struct access *access, struct MHD_Connection *connection)
{
    char cookie[sizeof TOKEN_COOKIE + TOKEN_SIZE + sizeof COOKIE_FLAGS];

    snprintf(cookie, sizeof cookie, TOKEN_COOKIE "=%s" COOKIE_FLAGS, access->token);
    return reply_send(connection, MHD_HTTP_SEE_OTHER,
                      reply_with(reply_with(reply_of_text(""), MHD_HTTP_HEADER_LOCATION, "./"),
                                 MHD_HTTP_HEADER_SET_COOKIE, cookie));
}

static enum MHD_Result turn_away(struct server *server, struct MHD_Connection *connection,
                                 const char *path, enum admission why)
{
    static const char *const words[][2] = {
        [NO_TOKEN] =
            {"without the right token",
             "This gateway needs its token. Scan the QR code that scripts/setup-pi prints, "
             "or add /?token=TOKEN to the address.\n"},
        [FOREIGN_HOST] =
            {"for another host's name",
             "Without a token, this gateway answers only as localhost or 127.0.0.1.\n"},
        [FOREIGN_PAGE] = {"from a foreign web page", "Other sites may not use this gateway.\n"},
    };
    const struct page_file *page =
        why == NO_TOKEN && strcmp(path, "/") == 0 ? page_find("/token.html") : NULL;
    struct MHD_Response *reply = page ? reply_of_constant(page->bytes, page->size, page->type)
                                      : reply_of_text(words[why][1]);

    /* Nothing of the request is logged: any part of it may hold a token. */
    if (log_is_due(&server->next_warning_ns)) {
        log_warning("http", "refused a request %s", words[why][0]);
    }
    return why == NO_TOKEN
               ? reply_send(connection, MHD_HTTP_UNAUTHORIZED,
                            reply_with(reply, MHD_HTTP_HEADER_WWW_AUTHENTICATE, "Bearer"))
               : reply_send(connection, MHD_HTTP_FORBIDDEN, reply);
}

static const char *header_or_empty(struct MHD_Connection *connection, const char *name)
{
    const char *value = MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);

    return value ? value : "";
}

static enum MHD_Result refuse(struct MHD_Connection *connection, unsigned status, const char *words)
{
    return reply_send(connection, status, reply_of_text(words));
}

/* Returns true if it has answered. No form can send JSON, and no foreign script may. */
static bool refuses_form(struct MHD_Connection *connection, const char *path, const char *method,
                         enum MHD_Result *result)
{
    const bool is_change = routes_is_change(path);
    const bool is_allowed = is_change ? strcmp(method, MHD_HTTP_METHOD_POST) == 0
                                      : strcmp(method, MHD_HTTP_METHOD_GET) == 0 ||
                                            strcmp(method, MHD_HTTP_METHOD_HEAD) == 0;
    const char *type = header_or_empty(connection, MHD_HTTP_HEADER_CONTENT_TYPE);

    if (MHD_get_connection_info(connection, MHD_CONNECTION_INFO_REQUEST_HEADER_SIZE)->header_size >
        MAX_HEADER_BYTES) {
        *result = refuse(connection, MHD_HTTP_REQUEST_HEADER_FIELDS_TOO_LARGE,
                         "A request may have 16 KiB of headers.\n");
    } else if (!is_allowed) {
        *result = reply_send(connection, MHD_HTTP_METHOD_NOT_ALLOWED,
                             reply_with(reply_of_text("This address does not take that method.\n"),
                                        MHD_HTTP_HEADER_ALLOW, is_change ? "POST" : "GET, HEAD"));
    } else if (header_or_empty(connection, MHD_HTTP_HEADER_TRANSFER_ENCODING)[0] != '\0' ||
               strtoull(header_or_empty(connection, MHD_HTTP_HEADER_CONTENT_LENGTH), NULL, 10) >
                   (is_change ? MAX_BODY_BYTES : 0)) {
        *result = refuse(connection, 413,
                         is_change ? "The body is too long, or has no length.\n"
                                   : "This request may have no body.\n");
    } else if (is_change && (strncasecmp(type, JSON_TYPE, strlen(JSON_TYPE)) != 0 ||
                             strcspn(type, "; ") != strlen(JSON_TYPE))) {
        *result = refuse(connection, MHD_HTTP_UNSUPPORTED_MEDIA_TYPE,
                         "The body must be " JSON_TYPE ".\n");
    } else {
        return false;
    }
    return true;
}

static enum MHD_Result take_upload(struct body *body, const char *upload, size_t *size)
{
    if (!body || *size > MAX_BODY_BYTES - body->size) {
        return MHD_NO;
    }
    memcpy(body->bytes + body->size, upload, *size);
    body->size += *size;
    *size = 0;
    return MHD_YES;
}

/* The first call has only the headers. A reply to that one also ends the connection. */
static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
                                  const char *path, const char *method, const char *version,
                                  const char *upload, size_t *upload_size, void **request)
{
    struct server *server = context;
    struct client *client =
        MHD_get_connection_info(connection, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;

    (void)version;
    if (!client || server->is_stopping) {
        return MHD_NO;
    }
    if (*upload_size > 0) {
        return take_upload(client->body, upload, upload_size);
    }
    if (*request) {
        return routes_answer(&server->routes, connection, path, client->body, &client->query);
    }
    const enum admission admission = access_judge(server->access, connection, path);
    if (admission != ADMITTED && admission != SIGNING_IN) {
        return turn_away(server, connection, path, admission);
    }
    enum MHD_Result result = MHD_NO;
    if (refuses_form(connection, path, method, &result)) {
        return result;
    }
    if (++server->requests > MAX_REQUESTS_PER_S) {
        return reply_busy(connection, MHD_HTTP_TOO_MANY_REQUESTS);
    }
    if (admission == SIGNING_IN) {
        return sign_in(server->access, connection);
    }
    if (routes_is_change(path) && !(client->body = calloc(1, sizeof *client->body))) {
        return MHD_NO;
    }
    client->is_admitted = true;
    client->deadline_ns = monotonic_ns() + REPLY_NS;
    *request = client;
    return MHD_YES;
}

static void serve(struct ev_loop *loop, struct server *server)
{
    MHD_UNSIGNED_LONG_LONG wait_ms;

    MHD_run(server->daemon);
    ev_timer_stop(loop, &server->backlog);
    if (MHD_get_timeout(server->daemon, &wait_ms) == MHD_YES) {
        ev_timer_set(&server->backlog, (double)wait_ms / 1000, 0);
        ev_timer_start(loop, &server->backlog);
    }
}

static void on_events(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)events;
    serve(loop, watcher->data);
}

static void on_backlog(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)events;
    serve(loop, watcher->data);
}

static void on_sweep(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct server *server = watcher->data;
    const int64_t now_ns = monotonic_ns();

    (void)events;
    server->requests = 0;
    for (struct client *each = server->clients; each < server->clients + MAX_CLIENTS; each++) {
        if (each->connection && now_ns >= each->deadline_ns) {
            cut_off(each);
        }
    }
    serve(loop, server); /* a library that was full listens again only when it runs */
}

/* Our own socket, so that a failure has its cause. */
static int listen_on(const struct address *address)
{
    const int type = SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC;
    struct sockaddr_storage storage;
    socklen_t size = address_to_socket(address, AF_INET, &storage);
    int fd = socket(storage.ss_family, type, 0);

    if (fd < 0 && errno == EAFNOSUPPORT && IN6_IS_ADDR_UNSPECIFIED(&address->host)) {
        const struct address any_ipv4 = {.host.s6_addr = {[10] = 0xFF, 0xFF},
                                         .port = address->port};

        size = address_to_socket(&any_ipv4, AF_INET, &storage);
        fd = socket(AF_INET, type, 0);
    }
    if (fd >= 0 &&
        (!set_socket_option(fd, SOL_SOCKET, SO_REUSEADDR, 1) ||
         (storage.ss_family == AF_INET6 && !set_socket_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 0)) ||
         bind(fd, (struct sockaddr *)&storage, size) != 0 || listen(fd, MAX_CLIENTS) != 0)) {
        const int failure = errno;

        close(fd);
        errno = failure;
        return -1;
    }
    return fd;
}

static bool open_daemon(struct server *server, const char *address, struct error *error)
{
    const int fd = listen_on(&server->access->address);

    if (fd < 0) {
        return FAIL(error, "cannot listen on %s: %s; --listen chooses another address or port",
                    address, strerror(errno));
    }
    /* Without MHD_USE_ERROR_LOG, whose messages can quote a request. */
    server->daemon = MHD_start_daemon(
        MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME, 0, NULL, NULL, on_request, server,
        MHD_OPTION_LISTEN_SOCKET, fd, MHD_OPTION_CONNECTION_LIMIT, (unsigned)MAX_CLIENTS,
        MHD_OPTION_CONNECTION_MEMORY_LIMIT, CLIENT_BYTES, MHD_OPTION_NOTIFY_CONNECTION,
        on_connection, server, MHD_OPTION_NOTIFY_COMPLETED, on_completed, server, MHD_OPTION_END);
    return server->daemon || FAIL(error, "libmicrohttpd cannot start: %s", strerror(errno));
}

struct server *server_start(struct ev_loop *loop, const struct access *access,
                            const struct parts *parts, struct error *error)
{
    struct server *server = allocate(sizeof *server, error);
    char address[ADDRESS_TEXT_SIZE];

    if (!server) {
        return NULL;
    }
    server->access = access;
    server->routes = (struct routes){parts, loop, &server->events};
    if (!open_daemon(server, address_spell(&access->address, address), error)) {
        free(server);
        return NULL;
    }
    const int epoll_fd = MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
    ev_io_init(&server->events, on_events, epoll_fd, EV_READ);
    ev_init(&server->backlog, on_backlog);
    ev_timer_init(&server->sweep, on_sweep, 0, 1);
    server->events.data = server;
    server->backlog.data = server;
    server->sweep.data = server;
    ev_io_start(loop, &server->events);
    ev_timer_start(loop, &server->sweep);
    log_info(NULL, "serving http://%s/%s", address,
             access->token[0] != '\0' ? " to those who have the token" : "");
    return server;
}

void server_stop(struct server *server)
{
    /* The library cannot stop while a connection is suspended. */
    server->is_stopping = true;
    for (struct client *each = server->clients; each < server->clients + MAX_CLIENTS; each++) {
        query_release(each->query);
        each->query = NULL;
    }
    MHD_run(server->daemon);
    ev_io_stop(server->routes.loop, &server->events);
    ev_timer_stop(server->routes.loop, &server->backlog);
    ev_timer_stop(server->routes.loop, &server->sweep);
    MHD_stop_daemon(server->daemon);
    routes_clear(&server->routes);
    free(server);
}
