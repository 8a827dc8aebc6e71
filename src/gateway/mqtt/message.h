#ifndef GATEWAY_MQTT_MESSAGE_H
#define GATEWAY_MQTT_MESSAGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct link_message {
    const char *topic;
    const char *payload; /* terminated, but may hold zeros */
    size_t size;
    bool is_retained;
    uint32_t expiry_s; /* 0 for never */
};

#endif
