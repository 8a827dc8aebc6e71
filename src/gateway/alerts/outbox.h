/* The alerts that have not been delivered yet. They are saved with the records, and retried. */
#ifndef GATEWAY_ALERTS_OUTBOX_H
#define GATEWAY_ALERTS_OUTBOX_H

#include "gateway/records/records.h"

bool outbox_check(const struct gateway_options *options, struct error *error);

/** Without a notify_url, it takes nothing. */
struct outbox *outbox_open(struct ev_loop *loop, const struct gateway_options *options,
                           struct records *records, struct error *error);

/** Takes NULL. */
void outbox_close(struct outbox *outbox);

bool outbox_is_used(const struct outbox *outbox);

/** @p title is plain ASCII, and @p priority is ntfy's. */
void outbox_add(struct outbox *outbox, const char *title, const char *body, int priority);

/** Tries again at once, with a test message among those that wait. */
bool outbox_test(struct outbox *outbox, struct error *error);

/** Adds `alerts`, if they are in use. */
void outbox_describe(const struct outbox *outbox, json_t *out);

#endif
