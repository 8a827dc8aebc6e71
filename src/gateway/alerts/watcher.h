/* Looks at each of this gateway's batteries once a second, and hands on its events and alerts. */
#ifndef GATEWAY_ALERTS_WATCHER_H
#define GATEWAY_ALERTS_WATCHER_H

#include "gateway/alerts/outbox.h"

struct watcher *watcher_start(struct ev_loop *loop, struct batteries *batteries,
                              struct records *records, struct outbox *outbox, struct error *error);

/** Takes NULL. */
void watcher_stop(struct watcher *watcher);

#endif
