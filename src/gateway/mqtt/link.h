/* Keeps a connection to the broker. Lookups, connects and TLS can block, so it has a thread. */
#ifndef GATEWAY_MQTT_LINK_H
#define GATEWAY_MQTT_LINK_H

#include "gateway/mqtt/broker.h"
#include "gateway/mqtt/message.h"

#include <ev.h>
#include <jansson.h>

/** Both run on the loop. */
struct link_listener {
    void (*on_connect)(void *context);
    void (*on_message)(void *context, const struct link_message *message);
    void *context;
};

/** Keeps this gateway's status topic too, and subscribes to what the options call for. */
struct link *link_open(struct ev_loop *loop, const struct gateway_options *options,
                       struct link_listener listener, struct error *error);
void link_close(struct link *link);

/** Retains @p value, which is borrowed, or clears the topic if NULL. Nothing waits for a broker. */
void link_publish(struct link *link, const char *topic, const json_t *value, uint32_t expiry_s);

#endif
