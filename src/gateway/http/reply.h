/* Responses, each with the headers that keep foreign pages out. NULL stands for no memory. */
#ifndef GATEWAY_HTTP_REPLY_H
#define GATEWAY_HTTP_REPLY_H

#include <jansson.h>
#include <microhttpd.h>
#include <stdbool.h>

#define JSON_TYPE "application/json"

struct MHD_Response *reply_of_constant(const void *bytes, size_t size, const char *type);
struct MHD_Response *reply_of_text(const char *constant);

/** Takes over @p body, which is from malloc(). */
struct MHD_Response *reply_of_heap(char *body, size_t size, const char *type);

/** Takes over @p value. */
struct MHD_Response *reply_of_json(json_t *value);

/** For the next minute, each reply ends its connection. */
void reply_end_connections(void);

/** False while slow readers hold too many such bodies. */
bool reply_has_room(void);

/** Returns @p reply. */
struct MHD_Response *reply_with(struct MHD_Response *reply, const char *header, const char *value);

/** Takes over @p reply. */
enum MHD_Result reply_send(struct MHD_Connection *connection, unsigned status,
                           struct MHD_Response *reply);

enum MHD_Result reply_busy(struct MHD_Connection *connection, unsigned status);

#endif
