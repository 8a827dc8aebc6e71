/* A bounded queue of messages from one thread to another. */
#ifndef GATEWAY_MQTT_MESSAGE_QUEUE_H
#define GATEWAY_MQTT_MESSAGE_QUEUE_H

#include "gateway/mqtt/message.h"

#include <pthread.h>

struct queued_message {
    struct queued_message *next;
    size_t cost_bytes;
    struct link_message message;
    char bytes[];
};

struct message_queue {
    pthread_mutex_t lock;
    struct queued_message *first, *last;
    size_t held_bytes;
    uint64_t dropped;
    int64_t next_warning_ns;
};

/** For the caller to free(). NULL without memory. */
struct queued_message *message_copy(const struct link_message *message);

void message_queue_init(struct message_queue *queue);

/** Copies @p message, or counts it and warns if it is a publish and there is no room. */
void message_queue_put(struct message_queue *queue, const struct link_message *message);

/** The oldest message, for the caller to free(), or NULL. */
struct queued_message *message_queue_take(struct message_queue *queue);

void message_queue_clear(struct message_queue *queue);

#endif
