/* What each path answers, once a request has been let in. */
#ifndef GATEWAY_HTTP_ROUTES_H
#define GATEWAY_HTTP_ROUTES_H

#include "gateway/parts.h"

#include <microhttpd.h>

#define MAX_BODY_BYTES 512

struct body {
    size_t size;
    char bytes[MAX_BODY_BYTES];
};

struct routes {
    const struct parts *parts;
    struct ev_loop *loop;
    ev_io *server;             /* gets an event when a suspended connection can go on */
    struct MHD_Response *list; /* the latest, which requests share */
    int64_t list_expires_ns;
};

struct query;

/** Whether @p path takes a POST, and not a GET. */
bool routes_is_change(const char *path);

/**
 * May suspend the connection and set @p query. Call it again with that when the connection resumes,
 * and give it to query_release() when the request is over. Only a change has a @p body.
 */
enum MHD_Result routes_answer(struct routes *routes, struct MHD_Connection *connection,
                              const char *path, const struct body *body, struct query **query);

/** Also resumes a connection that still waits for it. Takes NULL. */
void query_release(struct query *query);

void routes_clear(struct routes *routes);

#endif
