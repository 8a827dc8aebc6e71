/* What a POST can do, and what it needs. The server has checked the token, if there is one. */
#ifndef GATEWAY_HTTP_CHANGES_H
#define GATEWAY_HTTP_CHANGES_H

#include "gateway/parts.h"

struct change_request {
    const struct parts *parts;
    const char *id; /* the battery's, or empty */
    json_t *given;  /* the body; NULL if it is not JSON */
    void (*done)(void *context, const char *refusal);
    void *context;
    struct error error;
};

extern const struct change change_test_alert;

/** By what follows a battery's id in the path. NULL if that is no change. */
const struct change *change_find(const char *leaf);

/** Returns the HTTP status. After 202, and only then, `done` will get the daemon's answer. */
unsigned change_make(const struct change *change, struct change_request *request);

#endif
