/* Asks the daemon for its status once a second, and passes actions on. It never waits for it. */
#ifndef GATEWAY_DAEMON_CLIENT_H
#define GATEWAY_DAEMON_CLIENT_H

#include "gateway/records/records.h"

#include <ev.h>

struct daemon_client *daemon_client_start(struct ev_loop *loop,
                                          const struct gateway_options *options,
                                          struct batteries *batteries, struct records *records,
                                          struct error *error);
void daemon_client_stop(struct daemon_client *client);

/**
 * Takes over @p request, and sends it at most once. @p done runs later, exactly once, with the
 * daemon's refusal or NULL. False, with no call, if the daemon is away or another request waits.
 */
bool daemon_client_ask(struct daemon_client *client, json_t *request,
                       void (*done)(void *context, const char *refusal), void *context,
                       struct error *error);

/** Adds `daemon` and `buses`, which say which link is missing when no battery is heard. */
void daemon_client_describe(const struct daemon_client *client, json_t *out);

#endif
