#include "gateway/mqtt/link.h"

#include "gateway/mqtt/message_queue.h"
#include "gateway/mqtt/sender.h"
#include "gateway/mqtt/topics.h"
#include "lib/support/clock.h"
#include "lib/support/json.h"
#include "lib/support/log.h"
#include "lib/support/memory.h"
#include "lib/support/worker.h"

#include <inttypes.h>
#include <mosquitto.h>
#include <mqtt_protocol.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define KEEPALIVE_S 15
#define TURN_MS 200 /* the longest that a message or a stop waits for the thread */
#define FIRST_PAUSE_NS NS_PER_S
#define MAX_PAUSE_NS (30 * NS_PER_S)
#define STOP_PATIENCE_NS NS_PER_S
#define FLUSH_NS (500 * NS_PER_MS)
#define FLUSH_TURN_MS 20
#define MAX_PACKET_BYTES 8192
#define MAX_MESSAGES_PER_TURN 256

struct link {
    struct broker broker;
    char client_id[TOPIC_SIZE];
    struct link_listener listener;
    struct ev_loop *loop;
    ev_async news;
    struct worker worker;
    struct message_queue inbox, outbox;
    atomic_bool is_status_refused;
    unsigned connection; /* the one that the loop knows of, or 0 */

    /* The thread's own. */
    struct sender sender;
    bool is_v5, is_connected;
    int refusal;
    uint64_t oversized;
    int64_t next_warning_ns;
    char library_error[160];
    struct error last_complaint;
};

/* Under the lock, so that a thread that was left behind never wakes a loop that has gone. */
static void wake_loop(struct link *link)
{
    worker_lock(&link->worker);
    if (!link->worker.stopping) {
        ev_async_send(link->loop, &link->news);
    }
    worker_unlock(&link->worker);
}

static void tell_loop(struct link *link, enum message_kind kind)
{
    message_queue_put(&link->inbox, &(struct link_message){"", "", .kind = kind,
                                                           .connection = link->sender.connection});
    wake_loop(link);
}

static void on_connack(struct mosquitto *client, void *context, int reason)
{
    struct link *link = context;

    if (link->is_connected) {
        return;
    }
    link->refusal = reason;
    if (reason != MQTT_RC_SUCCESS) {
        return;
    }
    log_info("mqtt", "connected to %s, port %d%s", link->broker.host, link->broker.port,
             link->is_v5 ? "" : ", with MQTT 3.1.1, as it did not take MQTT 5");
    link->last_complaint.text[0] = '\0';
    link->is_connected = true;
    sender_start(&link->sender, client, link->is_v5);
    tell_loop(link, MESSAGE_CONNECTED);
}

static void on_puback(struct mosquitto *client, void *context, int packet_id, int reason,
                      const mosquitto_property *properties)
{
    struct link *link = context;

    (void)client;
    (void)properties;
    sender_take_puback(&link->sender, packet_id, reason);
}

static void on_suback(struct mosquitto *client, void *context, int packet_id, int count,
                      const int *reasons)
{
    struct link *link = context;

    (void)client;
    sender_take_suback(&link->sender, packet_id, count > 0 ? reasons[0] : MQTT_RC_UNSPECIFIED);
}

static void on_unsuback(struct mosquitto *client, void *context, int packet_id)
{
    struct link *link = context;

    (void)client;
    link->is_status_refused = refusals_include(&link->sender.refusals, link->sender.status_topic);
    sender_take_unsuback(&link->sender, packet_id, &link->inbox);
    wake_loop(link);
}

static void on_publish(struct mosquitto *client, void *context,
                       const struct mosquitto_message *heard, const mosquitto_property *properties)
{
    struct link *link = context;
    struct link_message message = {heard->topic, heard->payload ? heard->payload : "",
                                   (size_t)heard->payloadlen, heard->retain};

    /* MQTT 3.1.1 cannot ask for a limit, so its broker is not at fault. */
    if (message.size > MAX_PACKET_BYTES && !link->is_v5) {
        link->oversized++;
        if (log_is_due(&link->next_warning_ns)) {
            log_warning("mqtt", "left out a message: it is too large (%" PRIu64 " so far)",
                        link->oversized);
        }
        return;
    }
    if (message.size > MAX_PACKET_BYTES) {
        snprintf(link->library_error, sizeof link->library_error, "it ignores the limit of size");
        mosquitto_disconnect_v5(client, MQTT_RC_PACKET_TOO_LARGE, NULL);
        return;
    }
    mosquitto_property_read_int32(properties, MQTT_PROP_MESSAGE_EXPIRY_INTERVAL, &message.expiry_s,
                                  false);
    message_queue_put(&link->inbox, &message);
    wake_loop(link);
}

/* Only its log tells why TLS failed, and the first line is the cause. */
static void on_log(struct mosquitto *client, void *context, int level, const char *text)
{
    struct link *link = context;

    (void)client;
    if (level == MOSQ_LOG_ERR && link->library_error[0] == '\0') {
        snprintf(link->library_error, sizeof link->library_error, "%s", text);
    }
}

static int dial(struct link *link, struct mosquitto *client)
{
    const struct broker *broker = &link->broker;
    mosquitto_property *limits = NULL;

    mosquitto_int_option(client, MOSQ_OPT_PROTOCOL_VERSION,
                         link->is_v5 ? MQTT_PROTOCOL_V5 : MQTT_PROTOCOL_V311);
    mosquitto_connect_callback_set(client, on_connack);
    mosquitto_publish_v5_callback_set(client, on_puback);
    mosquitto_subscribe_callback_set(client, on_suback);
    mosquitto_unsubscribe_callback_set(client, on_unsuback);
    mosquitto_message_v5_callback_set(client, on_publish);
    mosquitto_log_callback_set(client, on_log);
    int result = mosquitto_will_set(client, link->sender.status_topic, sizeof STATUS_OFFLINE - 1,
                                    STATUS_OFFLINE, 1, true);
    if (!result && broker->user[0] != '\0') {
        result = mosquitto_username_pw_set(client, broker->user,
                                           broker->password[0] != '\0' ? broker->password : NULL);
    }
    if (!result && broker->has_tls) {
        result = broker->ca_file[0] != '\0'
                     ? mosquitto_tls_set(client, broker->ca_file, NULL, NULL, NULL, NULL)
                     : mosquitto_int_option(client, MOSQ_OPT_TLS_USE_OS_CERTS, 1);
    }
    if (!result && link->is_v5) {
        result =
            mosquitto_property_add_int32(&limits, MQTT_PROP_MAXIMUM_PACKET_SIZE, MAX_PACKET_BYTES);
    }
    if (!result) {
        result = mosquitto_connect_bind_v5(client, broker->host, broker->port, KEEPALIVE_S, NULL,
                                           limits);
    }
    mosquitto_property_free_all(&limits);
    return result;
}

static bool refuses_version(const struct link *link)
{
    return link->refusal == MQTT_RC_UNSUPPORTED_PROTOCOL_VERSION ||
           link->refusal == CONNACK_REFUSED_PROTOCOL_VERSION;
}

static void explain(const struct link *link, int result, struct error *why)
{
    const char *cause = link->library_error[0] != '\0' ? link->library_error
                        : result == MOSQ_ERR_KEEPALIVE ? "it does not answer"
                                                       : mosquitto_strerror(result);

    if (link->refusal == MQTT_RC_NOT_AUTHORIZED ||
        link->refusal == MQTT_RC_BAD_USERNAME_OR_PASSWORD ||
        link->refusal == CONNACK_REFUSED_NOT_AUTHORIZED ||
        link->refusal == CONNACK_REFUSED_BAD_USERNAME_PASSWORD) {
        error_set(why, "the broker refuses the user name or password; check both");
    } else if (refuses_version(link)) {
        error_set(why, "the broker speaks neither MQTT 5 nor 3.1.1");
    } else if (link->refusal) {
        error_set(why, "the broker refuses: %s",
                  link->is_v5 ? mosquitto_reason_string(link->refusal)
                              : mosquitto_connack_string(link->refusal));
    } else if (link->is_connected) {
        error_set(why,
                  "lost the broker (%s); if this keeps happening, see that no other gateway has "
                  "the same name%s",
                  cause, link->is_v5 ? "" : ", and that the broker's ACL allows this one's topics");
    } else if (strstr(cause, "host name verification")) {
        error_set(why, "the broker's certificate is for another name; use that one in the URL");
    } else if (strstr(cause, "certificate verify")) {
        error_set(why, "the broker's certificate is not trusted; give its authority with "
                       "--mqtt-ca-file, and check this computer's date");
    } else if (result == MOSQ_ERR_EAI) {
        error_set(why, "cannot find a host of that name");
    } else {
        error_set(why,
                  "cannot connect (%s); check the port, and whether it takes mqtt:// or "
                  "mqtts://",
                  cause);
    }
}

/* Either way the broker publishes the will. In MQTT 3.1.1, a DISCONNECT would cancel it. */
static void leave(struct link *link, struct mosquitto *client)
{
    const int64_t deadline_ns = monotonic_ns() + FLUSH_NS;

    while (!sender_run(&link->sender, &link->outbox) && monotonic_ns() < deadline_ns &&
           !mosquitto_loop(client, FLUSH_TURN_MS, 1)) {
    }
    if (link->is_v5) {
        mosquitto_disconnect_v5(client, MQTT_RC_DISCONNECT_WITH_WILL_MSG, NULL);
    }
}

/* One connection, from the lookup to its end. False if the broker may not know the version. */
static bool converse(struct link *link, bool is_v5, struct error *why)
{
    struct mosquitto *client = mosquitto_new(link->client_id, true, link);

    link->is_v5 = is_v5;
    link->refusal = 0;
    link->library_error[0] = '\0';
    int result = client ? dial(link, client) : MOSQ_ERR_NOMEM;
    const bool was_reached = !result;
    const int64_t deadline_ns = monotonic_ns() + KEEPALIVE_S * NS_PER_S;
    while (!result && !worker_is_stopping(&link->worker)) {
        result = mosquitto_loop(client, TURN_MS, 1);
        if (!result && link->is_connected) {
            sender_run(&link->sender, &link->outbox);
        } else if (!result && link->library_error[0] != '\0') {
            result = MOSQ_ERR_TLS;
        } else if (!result && monotonic_ns() > deadline_ns) {
            result = MOSQ_ERR_KEEPALIVE;
        }
    }
    explain(link, result, why);
    /* Some old brokers hang up on a version that they do not know, and send no refusal. */
    const bool was_ignored =
        was_reached && !link->is_connected && !link->refusal && result != MOSQ_ERR_TLS;
    if (link->is_connected) {
        if (!result) {
            leave(link, client);
        }
        sender_stop(&link->sender);
        tell_loop(link, MESSAGE_LOST);
    }
    link->is_connected = false;
    mosquitto_destroy(client);
    return !was_ignored && !refuses_version(link);
}

static void *keep_connected(void *context)
{
    struct link *link = context;

    for (int64_t pause_ns = FIRST_PAUSE_NS; !worker_is_stopping(&link->worker);) {
        const int64_t start_ns = monotonic_ns();
        struct error why;

        /* Each attempt starts with MQTT 5, since the broker may have been upgraded. */
        if (!converse(link, true, &why) && !worker_is_stopping(&link->worker)) {
            converse(link, false, &why);
        }
        if (!worker_is_stopping(&link->worker) &&
            strcmp(why.text, link->last_complaint.text) != 0) {
            log_warning("mqtt", "%s, port %d: %s. Trying again until it works.", link->broker.host,
                        link->broker.port, why.text);
            link->last_complaint = why;
        }
        if (monotonic_ns() - start_ns > MAX_PAUSE_NS) {
            pause_ns = FIRST_PAUSE_NS;
        }
        worker_sleep(&link->worker, pause_ns);
        pause_ns = 2 * pause_ns < MAX_PAUSE_NS ? 2 * pause_ns : MAX_PAUSE_NS;
    }
    return NULL;
}

static void on_news(struct ev_loop *loop, ev_async *watcher, int events)
{
    struct link *link = watcher->data;

    (void)events;
    for (int i = 0; i < MAX_MESSAGES_PER_TURN; i++) {
        struct queued_message *queued = message_queue_take(&link->inbox);

        if (!queued) {
            return;
        }
        if (queued->message.kind == MESSAGE_CONNECTED) {
            link->connection = queued->message.connection;
        } else if (queued->message.kind == MESSAGE_LOST) {
            link->connection = 0;
        }
        link->listener.on_message(link->listener.context, &queued->message);
        free(queued);
    }
    ev_async_send(loop, watcher);
}

struct link *link_open(struct ev_loop *loop, const struct gateway_options *options,
                       struct link_listener listener, struct error *error)
{
    struct link *link = allocate(sizeof *link, error);

    if (!link || !broker_read(&link->broker, options, error)) {
        free(link);
        return NULL;
    }
    /* With the same id each time, the broker ends a dead session before the new one speaks. */
    snprintf(link->client_id, sizeof link->client_id, "boostedd-%s", options->name);
    sender_init(&link->sender, options->name);
    link->listener = listener;
    link->loop = loop;
    message_queue_init(&link->inbox);
    message_queue_init(&link->outbox);
    ev_async_init(&link->news, on_news);
    link->news.data = link;
    ev_async_start(loop, &link->news);
    mosquitto_lib_init();
    if (!worker_start(&link->worker, keep_connected, link, error)) {
        error_prefix(error, "mqtt");
        ev_async_stop(loop, &link->news);
        free(link);
        return NULL;
    }
    return link;
}

void link_close(struct link *link)
{
    const bool ended = worker_stop(&link->worker, STOP_PATIENCE_NS);

    ev_async_stop(link->loop, &link->news);
    if (!ended) {
        return; /* the thread is stuck in a lookup or a connect, and ends with the program */
    }
    message_queue_clear(&link->inbox);
    message_queue_clear(&link->outbox);
    mosquitto_lib_cleanup();
    free(link);
}

static void tell_thread(struct link *link, struct link_message message)
{
    if (link->connection != 0) {
        message.connection = link->connection;
        message.made_ns = monotonic_ns();
        message_queue_put(&link->outbox, &message);
    }
}

void link_publish(struct link *link, const char *topic, const json_t *value, uint32_t expiry_s)
{
    char *text = value ? json_dumps(value, JSON_WIRE_STYLE) : NULL;

    if (text || !value) {
        tell_thread(link, (struct link_message){topic, text ? text : "", text ? strlen(text) : 0,
                                                .expiry_s = expiry_s});
    }
    free(text);
}

void link_subscribe(struct link *link, const char *filter)
{
    tell_thread(link, (struct link_message){filter, "", .kind = MESSAGE_SUBSCRIBE});
}

void link_fetch(struct link *link, const char *filter)
{
    tell_thread(link, (struct link_message){filter, "", .kind = MESSAGE_FETCH});
}

void link_set_ready(struct link *link)
{
    tell_thread(link, (struct link_message){"", "", .kind = MESSAGE_READY});
}

bool link_is_status_refused(const struct link *link)
{
    return link->is_status_refused;
}
