#include "gateway/http/routes.h"

#include "gateway/http/reply.h"
#include "gateway/page/page.h"
#include "lib/support/clock.h"
#include "lib/support/json.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BATTERIES_PATH "/api/v1/batteries"
#define JSON_TYPE "application/json"
#define LIST_LIFE_FACTOR 20 /* times what it cost: however many ask, lists take 5 % of a core */

static const struct span {
    const char *name;
    int64_t seconds;
} spans[] = {
    {"hour", 3600},
    {"day", 24 * 3600},
    {"weeks", 14 * 24 * 3600},
};

struct query {
    struct routes *routes;
    struct MHD_Connection *connection; /* NULL if nobody waits any more */
    enum history_format format;
    char file_name[BATTERY_ID_SIZE + 64];
    bool is_done;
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
        json_t *list = batteries_list(routes->batteries);
        char *body = json_dumps(list, JSON_WIRE_STYLE);

        json_decref(list);
        routes->list = reply_of_heap(body, body ? strlen(body) : 0, JSON_TYPE);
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
    query->is_done = true;
    MHD_resume_connection(query->connection);
    ev_feed_event(query->routes->loop, query->routes->server, EV_READ);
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
                              reply_of_text("span is hour, day or weeks.\n"));
        }
    }
    struct query *query = calloc(1, sizeof *query);
    if (!query || !reply_has_room() ||
        !history_query(routes->history, id, span->seconds, format, on_history, query)) {
        free(query);
        return reply_busy(connection, MHD_HTTP_SERVICE_UNAVAILABLE);
    }
    query->routes = routes;
    query->connection = connection;
    query->format = format;
    snprintf(query->file_name, sizeof query->file_name,
             "attachment; filename=\"battery-%s-%s.csv\"", id, span->name);
    *started = query;
    MHD_suspend_connection(connection);
    return MHD_YES;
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

enum MHD_Result routes_answer(struct routes *routes, struct MHD_Connection *connection,
                              const char *path, struct query **query)
{
    char id[BATTERY_ID_SIZE];
    const char *leaf = split_at_id(path, id);
    const bool wants_csv = strcmp(leaf, "/history.csv") == 0;
    const struct page_file *file = page_find(path);

    if (*query && (*query)->reply) {
        return MHD_queue_response(connection, MHD_HTTP_OK, (*query)->reply);
    }
    if (*query) {
        return reply_send(connection, MHD_HTTP_SERVICE_UNAVAILABLE,
                          reply_of_text("The history cannot be read just now.\n"));
    }
    if (strcmp(path, BATTERIES_PATH) == 0) {
        return answer_list(routes, connection);
    }
    if (wants_csv || strcmp(leaf, "/history") == 0) {
        return ask_history(routes, connection, id, wants_csv ? HISTORY_CSV : HISTORY_JSON, query);
    }
    return file ? reply_send(connection, MHD_HTTP_OK,
                             reply_of_constant(file->bytes, file->size, file->type))
                : reply_send(connection, MHD_HTTP_NOT_FOUND,
                             reply_of_text("There is nothing at this address.\n"));
}
