/* Keeps a connection to the broker. Lookups, connects and TLS can block, so it has a thread. */
#ifndef GATEWAY_MQTT_LINK_H
#define GATEWAY_MQTT_LINK_H

#include "gateway/mqtt/broker.h"
#include "gateway/mqtt/message.h"

#include <ev.h>
#include <jansson.h>

/** It runs on the loop, for each message of a kind that goes there, in their order. */
struct link_listener {
    void (*on_message)(void *context, const struct link_message *message);
    void *context;
};

struct link *link_open(struct ev_loop *loop, const struct gateway_options *options,
                       struct link_listener listener, struct error *error);

/** Gives what is waiting half a second to go out. The broker then publishes "offline". */
void link_close(struct link *link);

/* None of the rest waits for the broker, and each holds for the present connection only. */

/** Retains @p value, which is borrowed, or clears the topic if NULL. */
void link_publish(struct link *link, const char *topic, const json_t *value, uint32_t expiry_s);

void link_subscribe(struct link *link, const char *filter);

/** Brings what is retained under @p filter, and then MESSAGE_FETCHED with that as its topic. */
void link_fetch(struct link *link, const char *filter);

/** The status is "offline" until this call, and while the broker refuses a state. */
void link_set_ready(struct link *link);

/** Whether the broker has refused the status. */
bool link_is_status_refused(const struct link *link);

#endif
