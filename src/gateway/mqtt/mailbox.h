/* A bounded queue of messages from one thread to another. */
#ifndef GATEWAY_MQTT_MAILBOX_H
#define GATEWAY_MQTT_MAILBOX_H

#include "gateway/mqtt/message.h"

#include <pthread.h>

struct letter {
    struct letter *next;
    size_t cost_bytes;
    struct link_message message;
    char bytes[];
};

struct mailbox {
    pthread_mutex_t lock;
    struct letter *first, *last;
    size_t held_bytes;
    uint64_t dropped;
    int64_t next_warning_ns;
};

void mailbox_init(struct mailbox *mailbox);

/** Copies @p message, or counts it and warns if there is no room. */
void mailbox_put(struct mailbox *mailbox, const struct link_message *message);

/** The oldest letter, for the caller to free(), or NULL. */
struct letter *mailbox_take(struct mailbox *mailbox);

void mailbox_empty(struct mailbox *mailbox);

#endif
