#include "gateway/mqtt/mqtt.h"

#include "gateway/mqtt/discovery.h"
#include "gateway/mqtt/fleet.h"
#include "gateway/mqtt/topics.h"
#include "lib/support/clock.h"
#include "lib/support/json.h"
#include "lib/support/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_OWN 32
#define TICK_S 1.0
#define SILENT_AFTER_NS (3 * NS_PER_S)

/* A battery on one of this gateway's buses. */
struct own {
    json_t *battery; /* NULL in a free place */
    int64_t updated_ns;
    uint64_t announced;
    bool told_silent;
};

struct mqtt {
    struct ev_loop *loop;
    const struct gateway_options *options;
    struct link *link;
    ev_timer tick;
    bool must_repeat;
    struct own own[MAX_OWN];
    struct fleet fleet;
};

static bool have_same(json_t *one, json_t *other, const char *key)
{
    return json_equal(json_object_get(one, key), json_object_get(other, key));
}

static void retain_state(struct mqtt *mqtt, const char *id, const json_t *state)
{
    char topic[TOPIC_SIZE];

    snprintf(topic, sizeof topic, TOPIC_STATE, mqtt->options->name, id);
    link_publish(mqtt->link, topic, state, STATE_EXPIRY_S);
}

static void publish(struct mqtt *mqtt, struct own *own)
{
    const int64_t waited_ns = monotonic_ns() - own->updated_ns;
    const int64_t waited_s = waited_ns / NS_PER_S;
    const uint64_t entities = discovery_entities(own->battery);
    json_t *state = json_copy(own->battery);

    if (waited_ns > SILENT_AFTER_NS) {
        const double silent_s = number_in(state, "silent_s");

        set_flag(state, "silent", true);
        set_real(state, "age_s", silent_s + (double)waited_s);
    }
    const bool is_silent = flag_in(state, "silent");
    if (is_silent) {
        own->announced = 0; /* another gateway may hear it now, and announce it as its own */
    } else {
        discovery_announce(mqtt->link, own->battery, entities & ~own->announced);
        own->announced |= entities;
    }
    if (state) {
        retain_state(mqtt, text_in(state, "id"), state);
    }
    own->told_silent = is_silent;
    json_decref(state);
}

static void forget(struct own *own)
{
    json_decref(own->battery);
    *own = (struct own){0};
}

/* Its own place, or else a free one, or else that of the battery longest unheard. */
static struct own *place_for(struct mqtt *mqtt, json_t *battery)
{
    struct own *oldest = mqtt->own;

    for (struct own *own = mqtt->own; own < mqtt->own + MAX_OWN; own++) {
        if (have_same(own->battery, battery, "id")) {
            return own;
        }
        oldest = own->updated_ns < oldest->updated_ns ? own : oldest;
    }
    forget(oldest);
    return oldest;
}

/* Once a battery has told its serial number, the name that it had from its bus goes. */
static void withdraw_nameless(struct mqtt *mqtt, json_t *named)
{
    for (struct own *own = mqtt->own; own < mqtt->own + MAX_OWN; own++) {
        if (have_same(own->battery, named, "bus") && !have_same(own->battery, named, "id") &&
            !json_object_get(own->battery, "serial")) {
            discovery_withdraw(mqtt->link, text_in(own->battery, "id"));
            retain_state(mqtt, text_in(own->battery, "id"), NULL);
            forget(own);
        }
    }
}

static void on_update(void *context, json_t *battery)
{
    struct mqtt *mqtt = context;

    if (flag_in(battery, "remote")) {
        return;
    }
    withdraw_nameless(mqtt, battery);
    struct own *own = place_for(mqtt, battery);
    json_incref(battery);
    json_decref(own->battery);
    own->battery = battery;
    own->updated_ns = monotonic_ns();
    publish(mqtt, own);
}

static void on_tick(struct ev_loop *loop, ev_timer *timer, int events)
{
    struct mqtt *mqtt = timer->data;

    (void)loop;
    (void)events;
    for (struct own *own = mqtt->own; own < mqtt->own + MAX_OWN; own++) {
        const bool fell_silent =
            !own->told_silent && monotonic_ns() - own->updated_ns > SILENT_AFTER_NS;

        if (own->battery && (mqtt->must_repeat || fell_silent)) {
            own->announced = 0;
            publish(mqtt, own);
        }
    }
    mqtt->must_repeat = false;
}

/* Left to the tick, so that no flood of births can make a flood of announcements. */
static void repeat_soon(void *context)
{
    struct mqtt *mqtt = context;

    mqtt->must_repeat = true;
}

static void on_message(void *context, const struct link_message *message)
{
    struct mqtt *mqtt = context;

    if (strcmp(message->topic, TOPIC_HOME_ASSISTANT) == 0) {
        if (strcmp(message->payload, STATUS_ONLINE) == 0) {
            repeat_soon(mqtt);
        }
    } else if (mqtt->options->fleet) {
        fleet_take(&mqtt->fleet, message);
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
    mqtt->fleet.batteries = batteries;
    mqtt->fleet.own_name = options->name;
    mqtt->link =
        link_open(loop, options, (struct link_listener){repeat_soon, on_message, mqtt}, error);
    if (!mqtt->link) {
        free(mqtt);
        return NULL;
    }
    ev_timer_init(&mqtt->tick, on_tick, TICK_S, TICK_S);
    mqtt->tick.data = mqtt;
    ev_timer_start(loop, &mqtt->tick);
    batteries_listen(batteries, on_update, mqtt);
    return mqtt;
}

void mqtt_stop(struct mqtt *mqtt)
{
    if (mqtt && mqtt->link) {
        ev_timer_stop(mqtt->loop, &mqtt->tick);
        link_close(mqtt->link);
        for (size_t i = 0; i < MAX_OWN; i++) {
            forget(&mqtt->own[i]);
        }
    }
    free(mqtt);
}
