/*
 * Sends the loop's messages on a connection, follows the broker's answers, and keeps the status
 * topic. Only the link's thread calls it.
 */
#ifndef GATEWAY_MQTT_SENDER_H
#define GATEWAY_MQTT_SENDER_H

#include "gateway/mqtt/refusals.h"
#include "gateway/mqtt/topics.h"

#include <mosquitto.h>

#define SENDER_WINDOW 16

/* A packet that waits for its answer. */
struct request {
    struct queued_message *queued; /* NULL in a free place */
    int packet_id;
    int64_t unsubscribe_ns; /* when a fetch is to end, or 0 */
};

struct sender {
    char status_topic[TOPIC_SIZE];
    char state_prefix[TOPIC_SIZE];
    struct refusals refusals;

    /* Of one connection. */
    struct mosquitto *client;
    unsigned connection;
    bool is_v5;
    struct request requests[SENDER_WINDOW];
    bool is_ready; /* the loop has replaced every state of an earlier connection */
    bool told_online;
};

void sender_init(struct sender *sender, const char *gateway);

/** For each connection that the broker accepts. */
void sender_start(struct sender *sender, struct mosquitto *client, bool is_v5);
void sender_stop(struct sender *sender);

/** Sends what it can. True if @p outbox is empty, and every publish has had its answer. */
bool sender_run(struct sender *sender, struct message_queue *outbox);

void sender_take_puback(struct sender *sender, int packet_id, int reason);
void sender_take_suback(struct sender *sender, int packet_id, int reason);

/** Tells @p inbox that a fetch has ended. */
void sender_take_unsuback(struct sender *sender, int packet_id, struct message_queue *inbox);

#endif
