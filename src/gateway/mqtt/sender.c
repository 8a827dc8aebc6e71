#include "gateway/mqtt/sender.h"

#include "lib/support/clock.h"
#include "lib/support/log.h"

#include <mqtt_protocol.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FIRST_FAILURE_CODE 0x80

/* MQTT does not mark the last retained message, and a broker may send some after its SUBACK. */
#define FETCH_NS (300 * NS_PER_MS)

void sender_init(struct sender *sender, const char *gateway)
{
    *sender = (struct sender){0};
    snprintf(sender->status_topic, sizeof sender->status_topic, TOPIC_STATUS, gateway);
    snprintf(sender->state_prefix, sizeof sender->state_prefix, TOPIC_STATE, gateway, "");
}

static struct request *free_request(struct sender *sender)
{
    for (size_t i = 0; i < SENDER_WINDOW; i++) {
        if (!sender->requests[i].queued) {
            return &sender->requests[i];
        }
    }
    return NULL;
}

static struct request *find_request(struct sender *sender, int packet_id)
{
    for (size_t i = 0; i < SENDER_WINDOW; i++) {
        if (sender->requests[i].queued && sender->requests[i].packet_id == packet_id) {
            return &sender->requests[i];
        }
    }
    return NULL;
}

static void end_request(struct request *request)
{
    free(request->queued);
    *request = (struct request){0};
}

static bool awaits_puback(const struct sender *sender)
{
    for (size_t i = 0; i < SENDER_WINDOW; i++) {
        const struct queued_message *queued = sender->requests[i].queued;

        if (queued && queued->message.kind == MESSAGE_PUBLISH) {
            return true;
        }
    }
    return false;
}

static void refuse(struct sender *sender, struct request *request, const char *cause)
{
    refusals_add(&sender->refusals, request->queued, cause);
    *request = (struct request){0};
}

/* With QoS 1, since a broker drops what it refuses at QoS 0 without a word. */
static void publish(struct sender *sender, struct request *request)
{
    const struct link_message *message = &request->queued->message;
    mosquitto_property *expiry = NULL;

    if (sender->is_v5 && message->expiry_s > 0) {
        const int64_t left_s = message->expiry_s - (monotonic_ns() - message->made_ns) / NS_PER_S;

        mosquitto_property_add_int32(&expiry, MQTT_PROP_MESSAGE_EXPIRY_INTERVAL,
                                     left_s > 1 ? (uint32_t)left_s : 1);
    }
    const int result = mosquitto_publish_v5(sender->client, &request->packet_id, message->topic,
                                            (int)message->size, message->payload, 1, true, expiry);
    mosquitto_property_free_all(&expiry);
    if (result == MOSQ_ERR_OVERSIZE_PACKET) {
        refuse(sender, request, "it is over the broker's limit of size");
    } else if (result) {
        end_request(request); /* the connection is failing, and the next one repeats everything */
    }
}

static void subscribe(struct sender *sender, struct request *request)
{
    if (mosquitto_subscribe(sender->client, &request->packet_id, request->queued->message.topic,
                            0)) {
        end_request(request);
    }
}

/* Takes over @p queued, which may be NULL. There must be a free request. */
static void send_message(struct sender *sender, struct queued_message *queued)
{
    struct request *request = free_request(sender);

    if (!queued || queued->message.connection != sender->connection) {
        free(queued);
        return;
    }
    request->queued = queued;
    if (queued->message.kind == MESSAGE_READY) {
        sender->is_ready = true;
        end_request(request);
    } else if (queued->message.kind == MESSAGE_PUBLISH) {
        publish(sender, request);
    } else {
        subscribe(sender, request);
    }
}

static void tell_status(struct sender *sender, bool is_online)
{
    const char *text = is_online ? STATUS_ONLINE : STATUS_OFFLINE;

    sender->told_online = is_online;
    send_message(sender,
                 message_copy(&(struct link_message){sender->status_topic, text, strlen(text),
                                                     .connection = sender->connection}));
}

void sender_start(struct sender *sender, struct mosquitto *client, bool is_v5)
{
    sender->client = client;
    sender->connection++;
    sender->is_v5 = is_v5;
    sender->is_ready = false;
    /* A broker that crashed sent no will, and may have restored "online" from its disk. */
    tell_status(sender, false);
}

void sender_stop(struct sender *sender)
{
    for (size_t i = 0; i < SENDER_WINDOW; i++) {
        end_request(&sender->requests[i]);
    }
    refusals_drop_held(&sender->refusals);
    sender->client = NULL;
}

static void end_due_fetches(struct sender *sender)
{
    for (size_t i = 0; i < SENDER_WINDOW; i++) {
        struct request *request = &sender->requests[i];

        if (request->unsubscribe_ns > 0 && monotonic_ns() >= request->unsubscribe_ns) {
            request->unsubscribe_ns = 0;
            mosquitto_unsubscribe(sender->client, &request->packet_id,
                                  request->queued->message.topic);
        }
    }
}

/* "online" vouches for the retained states, so it needs the broker to have taken them all. */
static void keep_status(struct sender *sender)
{
    const bool is_online =
        sender->is_ready && !refusals_include(&sender->refusals, sender->state_prefix);

    if (is_online != sender->told_online) {
        tell_status(sender, is_online);
    }
}

bool sender_run(struct sender *sender, struct message_queue *outbox)
{
    struct queued_message *queued;

    end_due_fetches(sender);
    /* The library's own queue has no bound, so it gets no more than a window at a time. */
    while (free_request(sender) && (queued = message_queue_take(outbox))) {
        send_message(sender, queued);
    }
    if (!free_request(sender) || awaits_puback(sender)) {
        return false;
    }
    keep_status(sender);
    if (awaits_puback(sender)) {
        return false;
    }
    if (sender->is_ready && sender->is_v5) {
        refusals_report_end(&sender->refusals);
    }
    /* With nothing else on its way, a retry cannot overtake newer news of its topic. */
    send_message(sender, refusals_next_retry(&sender->refusals));
    return true;
}

void sender_take_puback(struct sender *sender, int packet_id, int reason)
{
    struct request *request = find_request(sender, packet_id);

    if (!request) {
        return;
    }
    if (reason == MQTT_RC_NOT_AUTHORIZED) {
        refuse(sender, request, "not authorized; let this user write there in the broker's ACL");
    } else if (reason >= FIRST_FAILURE_CODE) {
        refuse(sender, request, mosquitto_reason_string(reason));
    } else {
        refusals_note_accepted(&sender->refusals, request->queued->message.topic);
        end_request(request);
    }
}

void sender_take_suback(struct sender *sender, int packet_id, int reason)
{
    struct request *request = find_request(sender, packet_id);

    if (!request) {
        return;
    }
    if (request->queued->message.kind == MESSAGE_FETCH) {
        request->unsubscribe_ns = monotonic_ns() + FETCH_NS;
        return;
    }
    if (reason >= FIRST_FAILURE_CODE) {
        log_warning("mqtt", "the broker refuses a subscription to %s; let this user read there",
                    request->queued->message.topic);
    }
    end_request(request);
}

void sender_take_unsuback(struct sender *sender, int packet_id, struct message_queue *inbox)
{
    struct request *request = find_request(sender, packet_id);

    if (request) {
        request->queued->message.kind = MESSAGE_FETCHED;
        message_queue_put(inbox, &request->queued->message);
        end_request(request);
    }
}
