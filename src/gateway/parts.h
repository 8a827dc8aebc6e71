/* The parts of the gateway that a request can reach. */
#ifndef GATEWAY_PARTS_H
#define GATEWAY_PARTS_H

#include "gateway/alerts/outbox.h"
#include "gateway/daemon_client.h"
#include "gateway/history/history.h"

struct parts {
    const struct gateway_options *options;
    struct batteries *batteries;
    struct history *history;
    struct records *records;
    struct outbox *outbox;
    struct daemon_client *daemon;
};

#endif
