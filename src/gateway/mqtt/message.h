/* What passes between the loop and the thread that holds the connection. */
#ifndef GATEWAY_MQTT_MESSAGE_H
#define GATEWAY_MQTT_MESSAGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum message_kind {
    MESSAGE_PUBLISH, /* in either direction */

    /* To the thread. */
    MESSAGE_SUBSCRIBE,
    MESSAGE_FETCH,
    MESSAGE_READY,

    /* To the loop. */
    MESSAGE_CONNECTED,
    MESSAGE_FETCHED,
    MESSAGE_LOST,
};

struct link_message {
    const char *topic;
    const char *payload; /* terminated, but may hold zeros */
    size_t size;
    bool is_retained;
    uint32_t expiry_s; /* 0 for never */
    enum message_kind kind;
    unsigned connection; /* counted from 1, so that none is sent on a later one */
    int64_t made_ns;
};

#endif
