/* libmicrohttpd on the loop, with limits on what its clients can take. */
#ifndef GATEWAY_HTTP_SERVER_H
#define GATEWAY_HTTP_SERVER_H

#include "gateway/http/access.h"
#include "gateway/parts.h"

struct server *server_start(struct ev_loop *loop, const struct access *access,
                            const struct parts *parts, struct error *error);
void server_stop(struct server *server);

#endif
