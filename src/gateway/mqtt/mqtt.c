/*
 * A reader takes a state as live if it is not silent and its gateway is online. So each connection
 * starts offline, reads back what earlier ones left, and replaces all of that before it is ready.
 */
#include "gateway/mqtt/mqtt.h"

#include "gateway/mqtt/discovery.h"
#include "gateway/mqtt/fleet.h"
#include "gateway/mqtt/state.h"
#include "gateway/mqtt/topics.h"
#include "lib/support/clock.h"
#include "lib/support/json.h"
#include "lib/support/log.h"
#include "lib/support/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_OWN 32
#define TICK_S 1.0
#define SILENT_AFTER_NS (3 * NS_PER_S)
#define UPDATE_JITTER_NS (NS_PER_S / 2)

/* A battery that is published under this gateway's name. */
struct own {
    json_t *battery; /* NULL in a free place */
    int64_t updated_ns;
    double age_s; /* at that time */
    bool is_withdrawn;

    /* Of one connection. */
    json_t *published; /* the last state, or NULL */
    int64_t published_ns;
    uint64_t announced;
    bool is_cleared;

    /* Whose its entities are. A battery can move to another gateway, which then announces it. */
    enum {
        OWNER_UNKNOWN,
        OWNER_ASKED,
        OWNER_SELF,
        OWNER_OTHER
    } owner;
};

struct mqtt {
    struct ev_loop *loop;
    const struct gateway_options *options;
    struct link *link;
    ev_timer tick;
    char own_filter[TOPIC_SIZE];
    bool is_ready;      /* connected, and the retained states have been read */
    bool has_read_back; /* anything at all, on this connection */
    bool told_unreadable;
    bool must_repeat;
    bool is_stopping;
    struct own own[MAX_OWN];
    struct fleet fleet;
};

static void retain_state(struct mqtt *mqtt, const char *id, const json_t *state)
{
    char topic[TOPIC_SIZE];

    snprintf(topic, sizeof topic, TOPIC_STATE, mqtt->options->name, id);
    link_publish(mqtt->link, topic, state, STATE_EXPIRY_S);
}

/* Asks the broker if need be, and is false until it has answered. */
static bool knows_owner(struct mqtt *mqtt, struct own *own)
{
    if (own->owner == OWNER_UNKNOWN) {
        char topic[TOPIC_SIZE];

        discovery_owner_topic(topic, text_in(own->battery, "id"));
        link_fetch(mqtt->link, topic);
        own->owner = OWNER_ASKED;
    }
    return own->owner != OWNER_ASKED;
}

/* The entities belong to the gateway that heard the battery last. True if it announced any. */
static bool announce(struct mqtt *mqtt, struct own *own, json_t *state)
{
    const bool is_silent = flag_in(state, "silent");
    const bool has_woken = !is_silent && flag_in(own->published, "silent");

    if (has_woken || !discovery_is_same_device(state, own->published)) {
        own->announced = 0;
    }
    const uint64_t missing = discovery_entities(state) & ~own->announced;
    if (!missing || (is_silent && !knows_owner(mqtt, own))) {
        return false;
    }
    const bool is_ours = !is_silent || own->owner == OWNER_SELF;
    if (is_ours) {
        discovery_announce(mqtt->link, state, missing, mqtt->options->mqtt_period_s);
    }
    own->announced |= missing;
    own->owner = OWNER_UNKNOWN;
    return is_ours;
}

/* The state goes last, so that the next connection finds it if this one ends halfway. */
static void clear(struct mqtt *mqtt, struct own *own)
{
    const char *id = text_in(own->battery, "id");
    const bool is_live = own->published && !flag_in(own->published, "silent");

    if (own->is_cleared) {
        return;
    }
    if (!is_live && !knows_owner(mqtt, own)) {
        return;
    }
    if (is_live || own->owner == OWNER_SELF) {
        discovery_withdraw(mqtt->link, id);
    }
    retain_state(mqtt, id, NULL);
    own->is_cleared = true;
}

/* Sends whatever of this battery the broker should have by now. */
static void publish(struct mqtt *mqtt, struct own *own)
{
    if (!mqtt->is_ready || !own->battery) {
        return;
    }
    if (own->is_withdrawn) {
        clear(mqtt, own);
        return;
    }
    const int32_t period_s = mqtt->options->mqtt_period_s;
    const int64_t now_ns = monotonic_ns();
    const int64_t waited_ns = now_ns - own->updated_ns;
    json_t *state =
        state_make(own->battery, own->age_s + (double)waited_ns / (double)NS_PER_S, period_s);

    if (waited_ns > SILENT_AFTER_NS || mqtt->is_stopping) {
        set_flag(state, "silent", true);
    }
    const int64_t pause_ns = period_s > 1 ? period_s * NS_PER_S - UPDATE_JITTER_NS : 0;
    const bool is_due = own->updated_ns - own->published_ns > pause_ns;
    if (state && (announce(mqtt, own, state) || is_due || state_is_urgent(state, own->published))) {
        retain_state(mqtt, text_in(state, "id"), state);
        json_decref(own->published);
        own->published = json_incref(state);
        own->published_ns = now_ns;
    }
    json_decref(state);
}

static void publish_all(struct mqtt *mqtt)
{
    for (size_t i = 0; i < MAX_OWN; i++) {
        publish(mqtt, &mqtt->own[i]);
    }
}

/* After this, its state and its entities are sent again. */
static void mark_unpublished(struct own *own)
{
    json_decref(own->published);
    own->published = NULL;
    own->announced = 0;
}

static void forget(struct own *own)
{
    json_decref(own->battery);
    json_decref(own->published);
    *own = (struct own){0};
}

/* With "", finds a free place. */
static struct own *find(struct mqtt *mqtt, const char *id)
{
    for (struct own *own = mqtt->own; own < mqtt->own + MAX_OWN; own++) {
        if (strcmp(text_in(own->battery, "id"), id) == 0) {
            return own;
        }
    }
    return NULL;
}

/* Its own place, or else a free one, or else that of the battery longest unheard. */
static struct own *place_for(struct mqtt *mqtt, const char *id)
{
    struct own *oldest = find(mqtt, id);

    if (oldest) {
        return oldest;
    }
    oldest = mqtt->own;
    for (struct own *own = mqtt->own; own < mqtt->own + MAX_OWN; own++) {
        oldest = own->updated_ns < oldest->updated_ns ? own : oldest;
    }
    if (oldest->published && !oldest->is_cleared && !flag_in(oldest->published, "silent")) {
        set_flag(oldest->published, "silent", true); /* nothing would say so later */
        retain_state(mqtt, text_in(oldest->published, "id"), oldest->published);
    }
    forget(oldest);
    return oldest;
}

static void keep(struct own *own, json_t *battery)
{
    json_incref(battery);
    json_decref(own->battery);
    own->battery = battery;
    own->updated_ns = monotonic_ns();
    own->age_s = state_age_s(battery);
}

/* Clears the retained state and the entities of @p id, now or when the broker is back. */
static void withdraw(struct mqtt *mqtt, const char *id)
{
    struct own *own = place_for(mqtt, id);

    if (!own->battery) {
        json_t *battery = json_pack("{s:s}", "id", id);

        keep(own, battery);
        json_decref(battery);
    }
    own->is_withdrawn = true;
    publish(mqtt, own);
}

/* Once a battery has told its serial number, the name that it had from its bus goes. */
static void withdraw_nameless(struct mqtt *mqtt, json_t *named)
{
    if (flag_in(named, "silent") || !json_object_get(named, "serial")) {
        return;
    }
    for (struct own *own = mqtt->own; own < mqtt->own + MAX_OWN; own++) {
        if (own->battery && !own->is_withdrawn && have_same(own->battery, named, "bus") &&
            !have_same(own->battery, named, "id") && !json_object_get(own->battery, "serial")) {
            withdraw(mqtt, text_in(own->battery, "id"));
        }
    }
}

static void on_removal(void *context, const char *id, const char *new_id)
{
    (void)new_id;
    withdraw(context, id);
}

static void on_update(void *context, json_t *battery)
{
    struct mqtt *mqtt = context;

    if (flag_in(battery, "remote")) {
        return;
    }
    withdraw_nameless(mqtt, battery);
    struct own *own = place_for(mqtt, text_in(battery, "id"));
    if (own->is_withdrawn) {
        forget(own);
    }
    keep(own, battery);
    publish(mqtt, own);
}

static void on_tick(struct ev_loop *loop, ev_timer *timer, int events)
{
    struct mqtt *mqtt = timer->data;

    (void)loop;
    (void)events;
    for (size_t i = 0; mqtt->must_repeat && i < MAX_OWN; i++) {
        mark_unpublished(&mqtt->own[i]);
    }
    mqtt->must_repeat = false;
    publish_all(mqtt);
}

static void start_connection(struct mqtt *mqtt)
{
    for (struct own *own = mqtt->own; own < mqtt->own + MAX_OWN; own++) {
        mark_unpublished(own);
        own->owner = OWNER_UNKNOWN;
    }
    mqtt->has_read_back = false;
    link_fetch(mqtt->link, mqtt->own_filter);
    link_subscribe(mqtt->link, TOPIC_HOME_ASSISTANT);
    if (mqtt->options->fleet) {
        /* In this order, a retained "offline" comes after the states that it speaks of. */
        link_subscribe(mqtt->link, TOPIC_ROOT "+/battery/+");
        link_subscribe(mqtt->link, TOPIC_ROOT "+/status");
    }
}

/* A battery that only an earlier run knew is kept as silent, so that its verdict stays. */
static void take_leftover(struct mqtt *mqtt, const char *id, const struct link_message *message)
{
    struct own *own = find(mqtt, id);

    if (own) {
        own->is_cleared = false;
        if (own->is_withdrawn) {
            retain_state(mqtt, id, NULL); /* it must not wait until after "online" */
        }
        return;
    }
    json_t *battery = state_read(message);
    if (!battery) {
        return;
    }
    set_text(battery, "id", id);
    set_text(battery, "gateway", mqtt->options->name);
    own = find(mqtt, "");
    if (own) {
        keep(own, battery);
    } else {
        json_t *state = state_make(battery, state_age_s(battery), mqtt->options->mqtt_period_s);

        retain_state(mqtt, id, state);
        json_decref(state);
    }
    json_decref(battery);
}

static void become_ready(struct mqtt *mqtt)
{
    const bool is_unreadable = !mqtt->has_read_back && !link_is_status_refused(mqtt->link);

    if (is_unreadable && !mqtt->told_unreadable) {
        log_warning("mqtt",
                    "cannot read back %s, so an old state there may look live; let this user read "
                    "and write it in the broker's ACL",
                    mqtt->own_filter);
    }
    mqtt->told_unreadable = is_unreadable;
    mqtt->is_ready = true;
    publish_all(mqtt);
    link_set_ready(mqtt->link);
}

/* Takes an entity that knows_owner() asked for, or the end of that fetch. */
static void take_owner(struct mqtt *mqtt, const struct link_message *message)
{
    for (struct own *own = mqtt->own; own < mqtt->own + MAX_OWN; own++) {
        const char *id = text_in(own->battery, "id");
        char topic[TOPIC_SIZE];

        discovery_owner_topic(topic, id);
        if (own->owner == OWNER_ASKED && strcmp(topic, message->topic) == 0) {
            own->owner =
                discovery_is_foreign(message, mqtt->options->name, id) ? OWNER_OTHER : OWNER_SELF;
            publish(mqtt, own);
        }
    }
}

static void take_publish(struct mqtt *mqtt, const struct link_message *message)
{
    const size_t own_length = strlen(mqtt->own_filter) - strlen("#");

    if (strncmp(message->topic, mqtt->own_filter, own_length) == 0) {
        const char *rest = message->topic + own_length;

        mqtt->has_read_back = true;
        if (message->is_retained && strncmp(rest, "battery/", strlen("battery/")) == 0 &&
            is_battery_id(rest + strlen("battery/"))) {
            take_leftover(mqtt, rest + strlen("battery/"), message);
        }
    } else if (strncmp(message->topic, TOPIC_ROOT, strlen(TOPIC_ROOT)) == 0) {
        if (mqtt->options->fleet) {
            fleet_take(&mqtt->fleet, message);
        }
    } else if (strcmp(message->topic, TOPIC_HOME_ASSISTANT) == 0) {
        /* Left to the tick, so that no flood of births can make a flood of announcements. */
        mqtt->must_repeat |= mqtt->is_ready && strcmp(message->payload, STATUS_ONLINE) == 0;
    } else {
        take_owner(mqtt, message);
    }
}

static void on_message(void *context, const struct link_message *message)
{
    struct mqtt *mqtt = context;

    if (message->kind == MESSAGE_PUBLISH) {
        take_publish(mqtt, message);
    } else if (message->kind == MESSAGE_CONNECTED) {
        start_connection(mqtt);
    } else if (message->kind == MESSAGE_LOST) {
        mqtt->is_ready = false;
        fleet_mark_offline(&mqtt->fleet);
    } else if (strcmp(message->topic, mqtt->own_filter) == 0) {
        become_ready(mqtt);
    } else {
        take_owner(mqtt, message);
    }
}

bool mqtt_check(const struct gateway_options *options, struct error *error)
{
    struct broker broker;

    return !options->mqtt_url || broker_read(&broker, options, error);
}

struct mqtt *mqtt_start(struct ev_loop *loop, const struct gateway_options *options,
                        struct batteries *batteries, struct error *error)
{
    struct mqtt *mqtt = allocate(sizeof *mqtt, error);

    if (!mqtt || !options->mqtt_url) {
        return mqtt;
    }
    mqtt->loop = loop;
    mqtt->options = options;
    snprintf(mqtt->own_filter, sizeof mqtt->own_filter, TOPIC_OWN, options->name);
    mqtt->fleet.batteries = batteries;
    mqtt->fleet.own_name = options->name;
    mqtt->link = link_open(loop, options, (struct link_listener){on_message, mqtt}, error);
    if (!mqtt->link) {
        free(mqtt);
        return NULL;
    }
    ev_timer_init(&mqtt->tick, on_tick, TICK_S, TICK_S);
    mqtt->tick.data = mqtt;
    ev_timer_start(loop, &mqtt->tick);
    batteries_listen(batteries, on_update, mqtt);
    batteries_listen_for_removal(batteries, on_removal, mqtt);
    return mqtt;
}

void mqtt_stop(struct mqtt *mqtt)
{
    if (mqtt && mqtt->link) {
        ev_timer_stop(mqtt->loop, &mqtt->tick);
        mqtt->is_stopping = true;
        publish_all(mqtt);
        link_close(mqtt->link);
        for (size_t i = 0; i < MAX_OWN; i++) {
            forget(&mqtt->own[i]);
        }
    }
    free(mqtt);
}
