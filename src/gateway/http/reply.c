#include "gateway/http/reply.h"

#include "lib/support/clock.h"
#include "lib/support/error.h"
#include "lib/support/json.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#define MAX_HELD_BYTES (6 * 1024 * 1024)

static const char *const guards[][2] = {
    {"Content-Security-Policy",
     "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
     "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"X-Frame-Options", "DENY"},
    {"X-Content-Type-Options", "nosniff"},
    {"Referrer-Policy", "no-referrer"},
    {"Cache-Control", "no-store"},
};

static size_t held_bytes; /* static, since the library tells release() nothing but the body */

static int64_t ending_until_ns;

void reply_end_connections(void)
{
    ending_until_ns = monotonic_ns() + 60 * NS_PER_S;
}

struct MHD_Response *reply_with(struct MHD_Response *reply, const char *header, const char *value)
{
    if (reply && MHD_add_response_header(reply, header, value) != MHD_YES) {
        MHD_destroy_response(reply);
        return NULL;
    }
    return reply;
}

static struct MHD_Response *guarded(struct MHD_Response *reply, const char *type)
{
    for (size_t i = 0; i < COUNT_OF(guards); i++) {
        reply = reply_with(reply, guards[i][0], guards[i][1]);
    }
    if (monotonic_ns() < ending_until_ns) {
        reply = reply_with(reply, MHD_HTTP_HEADER_CONNECTION, "close");
    }
    return reply_with(reply, MHD_HTTP_HEADER_CONTENT_TYPE, type);
}

struct MHD_Response *reply_of_constant(const void *bytes, size_t size, const char *type)
{
    return guarded(MHD_create_response_from_buffer(size, (void *)bytes, MHD_RESPMEM_PERSISTENT),
                   type);
}

struct MHD_Response *reply_of_text(const char *constant)
{
    return reply_of_constant(constant, strlen(constant), "text/plain; charset=utf-8");
}

static void release(void *body)
{
    held_bytes -= malloc_usable_size(body);
    free(body);
}

struct MHD_Response *reply_of_heap(char *body, size_t size, const char *type)
{
    struct MHD_Response *reply =
        body ? MHD_create_response_from_buffer_with_free_callback(size, body, release) : NULL;

    if (!reply) {
        free(body);
        return NULL;
    }
    held_bytes += malloc_usable_size(body);
    return guarded(reply, type);
}

struct MHD_Response *reply_of_json(json_t *value)
{
    char *body = json_dumps(value, JSON_WIRE_STYLE);

    json_decref(value);
    return reply_of_heap(body, body ? strlen(body) : 0, JSON_TYPE);
}

bool reply_has_room(void)
{
    return held_bytes < MAX_HELD_BYTES;
}

enum MHD_Result reply_send(struct MHD_Connection *connection, unsigned status,
                           struct MHD_Response *reply)
{
    if (!reply) {
        return MHD_NO;
    }
    const enum MHD_Result result = MHD_queue_response(connection, status, reply);
    MHD_destroy_response(reply);
    return result;
}

enum MHD_Result reply_busy(struct MHD_Connection *connection, unsigned status)
{
    return reply_send(connection, status,
                      reply_with(reply_of_text("The gateway is busy. Try again in a moment.\n"),
                                 MHD_HTTP_HEADER_RETRY_AFTER, "1"));
}
