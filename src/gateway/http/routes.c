#include "gateway/http/routes.h"

#include "gateway/history/archive.h"
#include "gateway/http/changes.h"
#include "gateway/http/reply.h"
#include "gateway/page/page.h"
#include "lib/support/clock.h"
#include "lib/support/json.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BATTERIES_PATH "/api/v1/batteries"
#define GATEWAY_PATH "/api/v1/gateway"
#define TEST_ALERT_PATH "/api/v1/alerts/test"
#define LIST_LIFE_FACTOR 20 /* times what it cost: however many ask, lists take 5 % of a core */

static const struct span {
    const char *name;
    int64_t seconds;
} spans[] = {
    {"hour", 3600},
    {"day", 24 * 3600},
    {"weeks", 14 * 24 * 3600},
    {"all", ARCHIVE_WHOLE_S},
};

struct query {
    struct routes *routes;
    struct MHD_Connection *connection; /* NULL if nobody waits any more */
    enum history_format format;
    char file_name[BATTERY_ID_SIZE + 64];
    bool is_done;
    unsigned status;
    struct MHD_Response *reply;
};

void routes_clear(struct routes *routes)
{
    if (routes->list) {
        MHD_destroy_response(routes->list);
        routes->list = NULL;
    }
}

static enum MHD_Result answer_list(struct routes *routes, struct MHD_Connection *connection)
{
    const int64_t now_ns = monotonic_ns();

    if (!routes->list || now_ns >= routes->list_expires_ns) {
        routes_clear(routes);
        if (!reply_has_room()) {
            return reply_busy(connection, MHD_HTTP_SERVICE_UNAVAILABLE);
        }
        const int64_t start_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);

        routes->list = reply_of_json(batteries_list(routes->parts->batteries));
        routes->list_expires_ns =
            now_ns + LIST_LIFE_FACTOR * (clock_ns(CLOCK_THREAD_CPUTIME_ID) - start_ns);
    }
    return routes->list ? MHD_queue_response(connection, MHD_HTTP_OK, routes->list) : MHD_NO;
}

void query_release(struct query *query)
{
    if (query && !query->is_done) {
        MHD_resume_connection(query->connection);
        query->connection = NULL;
        return;
    }
    if (query && query->reply) {
        MHD_destroy_response(query->reply);
    }
    free(query);
}

static void resume(struct query *query)
{
    query->is_done = true;
    MHD_resume_connection(query->connection);
    ev_feed_event(query->routes->loop, query->routes->server, EV_READ);
}

static enum MHD_Result suspend(struct routes *routes, struct MHD_Connection *connection,
                               struct query *query, struct query **started)
{
    query->routes = routes;
    query->connection = connection;
    query->status = MHD_HTTP_OK;
    *started = query;
    MHD_suspend_connection(connection);
    return MHD_YES;
}

static void on_history(void *context, char *body, size_t size)
{
    struct query *query = context;

    if (!query->connection) {
        free(body);
        free(query);
        return;
    }
    if (!reply_has_room()) {
        free(body);
    } else if (query->format == HISTORY_CSV) {
        query->reply = reply_with(reply_of_heap(body, size, "text/csv; charset=utf-8"),
                                  MHD_HTTP_HEADER_CONTENT_DISPOSITION, query->file_name);
    } else {
        query->reply = reply_of_heap(body, size, JSON_TYPE);
    }
    resume(query);
}

static enum MHD_Result ask_history(struct routes *routes, struct MHD_Connection *connection,
                                   const char *id, enum history_format format,
                                   struct query **started)
{
    const char *name = MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, "span");
    const struct span *span = spans;

    while (name && strcmp(span->name, name) != 0) {
        if (++span == spans + COUNT_OF(spans)) {
            return reply_send(connection, MHD_HTTP_BAD_REQUEST,
                              reply_of_text("span is hour, day, weeks or all.\n"));
        }
    }
    struct query *query = calloc(1, sizeof *query);
    if (!query || !reply_has_room() ||
        !history_query(routes->parts->history, id, span->seconds, format, on_history, query)) {
        free(query);
        return reply_busy(connection, MHD_HTTP_SERVICE_UNAVAILABLE);
    }
    query->format = format;
    snprintf(query->file_name, sizeof query->file_name,
             "attachment; filename=\"battery-%s-%s.csv\"", id, span->name);
    return suspend(routes, connection, query, started);
}

/* @p refusal is NULL if all went well. */
static struct MHD_Response *reply_of_outcome(const char *refusal)
{
    json_t *outcome = json_object();

    set_flag(outcome, "ok", !refusal);
    if (refusal) {
        set_text(outcome, "error", refusal);
    }
    return reply_of_json(outcome);
}

static void on_daemon_reply(void *context, const char *refusal)
{
    struct query *query = context;

    if (!query->connection) {
        free(query);
        return;
    }
    query->status = refusal ? MHD_HTTP_CONFLICT : MHD_HTTP_ACCEPTED;
    query->reply = reply_of_outcome(refusal);
    resume(query);
}

static enum MHD_Result answer_change(struct routes *routes, struct MHD_Connection *connection,
                                     const char *id, const struct change *change,
                                     const struct body *body, struct query **started)
{
    json_t *given = body->size > 0
                        ? json_loadb(body->bytes, body->size, JSON_REJECT_DUPLICATES, NULL)
                        : json_object();
    struct query *query = calloc(1, sizeof *query);
    struct change_request request = {routes->parts, id, given, on_daemon_reply, query};
    const unsigned status = query ? change_make(change, &request) : 0;

    json_decref(given);
    routes_clear(routes); /* so that the next list shows the change */
    if (status == MHD_HTTP_ACCEPTED) {
        return suspend(routes, connection, query, started);
    }
    free(query);
    return status == 0
               ? MHD_NO
               : reply_send(connection, status,
                            reply_of_outcome(status == MHD_HTTP_OK ? NULL : request.error.text));
}

static json_t *describe_gateway(const struct parts *parts)
{
    json_t *out = json_object();

    set_text(out, "name", parts->options->name);
    set_text(out, "version", BOOSTEDD_VERSION);
    set_flag(out, "has_token", parts->options->token_file != NULL);
    set_flag(out, "allows_actions", parts->options->allow_actions);
    daemon_client_describe(parts->daemon, out);
    records_describe(parts->records, out);
    outbox_describe(parts->outbox, out);
    return out;
}

static json_t *events_of(const struct parts *parts, const char *id)
{
    json_t *events = json_object_get(records_find(parts->records, id), "events");

    return json_is_array(events) ? json_incref(events) : json_array();
}

/* Every browser takes gzip. A client that gives weights gets the plain file. */
static enum MHD_Result answer_file(struct MHD_Connection *connection, const struct page_file *file)
{
    const char *accepted =
        MHD_lookup_connection_value(connection, MHD_HEADER_KIND, MHD_HTTP_HEADER_ACCEPT_ENCODING);
    const char *gzip = accepted ? strstr(accepted, "gzip") : NULL;

    return reply_send(
        connection, MHD_HTTP_OK,
        gzip && !strchr(accepted, ';')
            ? reply_with(reply_of_constant(file->gzipped, file->gzipped_size, file->type),
                         MHD_HTTP_HEADER_CONTENT_ENCODING, "gzip")
            : reply_of_constant(file->bytes, file->size, file->type));
}

/* Returns what follows the battery's id in @p path, or "" if it names none. */
static const char *split_at_id(const char *path, char id[BATTERY_ID_SIZE])
{
    if (strncmp(path, BATTERIES_PATH "/", strlen(BATTERIES_PATH "/")) != 0) {
        return "";
    }
    path += strlen(BATTERIES_PATH "/");
    const size_t length = strcspn(path, "/");
    if (length >= BATTERY_ID_SIZE) {
        return "";
    }
    memcpy(id, path, length);
    id[length] = '\0';
    return is_battery_id(id) ? path + length : "";
}

static const struct change *find_change(const char *path, char id[BATTERY_ID_SIZE])
{
    return strcmp(path, TEST_ALERT_PATH) == 0 ? &change_test_alert
                                              : change_find(split_at_id(path, id));
}

bool routes_is_change(const char *path)
{
    char id[BATTERY_ID_SIZE];

    return find_change(path, id) != NULL;
}

enum MHD_Result routes_answer(struct routes *routes, struct MHD_Connection *connection,
                              const char *path, const struct body *body, struct query **query)
{
    char id[BATTERY_ID_SIZE] = "";
    const char *leaf = split_at_id(path, id);
    const bool wants_csv = strcmp(leaf, "/history.csv") == 0;
    const struct page_file *file = page_find(path);

    if (*query && (*query)->reply) {
        return MHD_queue_response(connection, (*query)->status, (*query)->reply);
    }
    if (*query) {
        return reply_send(connection, MHD_HTTP_SERVICE_UNAVAILABLE,
                          reply_of_text("The history cannot be read just now.\n"));
    }
    if (strcmp(path, BATTERIES_PATH) == 0) {
        return answer_list(routes, connection);
    }
    if (body) {
        return answer_change(routes, connection, id, find_change(path, id), body, query);
    }
    if (strcmp(path, GATEWAY_PATH) == 0 || strcmp(leaf, "/events") == 0) {
        return reply_has_room()
                   ? reply_send(connection, MHD_HTTP_OK,
                                reply_of_json(leaf[0] == '\0' ? describe_gateway(routes->parts)
                                                              : events_of(routes->parts, id)))
                   : reply_busy(connection, MHD_HTTP_SERVICE_UNAVAILABLE);
    }
    if (wants_csv || strcmp(leaf, "/history") == 0) {
        return ask_history(routes, connection, id, wants_csv ? HISTORY_CSV : HISTORY_JSON, query);
    }
    return file ? answer_file(connection, file)
                : reply_send(connection, MHD_HTTP_NOT_FOUND,
                             reply_of_text("There is nothing at this address.\n"));
}
