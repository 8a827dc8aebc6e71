#include "gateway/mqtt/fleet.h"

#include "gateway/mqtt/topics.h"
#include "lib/support/clock.h"
#include "lib/support/json.h"
#include "lib/support/log.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define MAX_PER_S 5000
#define MAX_PER_TOPIC_PER_S 10
#define MIN_RETAINED_AGE_S 10
#define UNDATED_AGE_S 3600
#define MAX_AGE_S 1e8

static bool is_within_rate(struct fleet *fleet, const char *topic)
{
    const int64_t second = monotonic_ns() / NS_PER_S;
    uint32_t hash = 2166136261U; /* FNV-1a */

    if (second != fleet->second) {
        fleet->second = second;
        fleet->taken = 0;
        memset(fleet->taken_by_topic, 0, sizeof fleet->taken_by_topic);
    }
    for (; *topic != '\0'; topic++) {
        hash = (hash ^ (uint8_t)*topic) * 16777619U;
    }
    uint8_t *taken = &fleet->taken_by_topic[hash % FLEET_RATE_SLOTS];
    if (*taken == MAX_PER_TOPIC_PER_S || fleet->taken == MAX_PER_S) {
        return false;
    }
    ++*taken;
    fleet->taken++;
    return true;
}

/* Only a message that comes as it is sent shows that a battery is live. */
static void make_old(json_t *battery, uint32_t expiry_s)
{
    const double told_s = number_in(battery, "age_s");
    const double silent_s = number_in(battery, "silent_s");
    double age_s =
        expiry_s > 0 && expiry_s <= STATE_EXPIRY_S ? STATE_EXPIRY_S - expiry_s : UNDATED_AGE_S;

    age_s += told_s > silent_s ? told_s : silent_s;
    age_s = age_s < MIN_RETAINED_AGE_S ? MIN_RETAINED_AGE_S : age_s;
    set_real(battery, "age_s", age_s < MAX_AGE_S ? age_s : MAX_AGE_S);
    set_flag(battery, "silent", true);
}

static const char *take_state(struct fleet *fleet, const char *gateway,
                              const struct link_message *message)
{
    json_t *battery = json_loadb(message->payload, message->size, 0, NULL);

    if (json_object_size(battery) == 0) {
        json_decref(battery);
        return "it is not a battery in JSON";
    }
    if (message->is_retained) {
        make_old(battery, message->expiry_s);
    }
    batteries_update(fleet->batteries, gateway, NULL, true, battery); /* counts its own refusals */
    json_decref(battery);
    return NULL;
}

/* Returns why not. */
static const char *take(struct fleet *fleet, const struct link_message *message)
{
    char gateway[BATTERY_ID_SIZE];
    int length = 0;

    if (sscanf(message->topic, TOPIC_ROOT "%64[^/]/%n", gateway, &length) != 1 || length == 0 ||
        !is_battery_id(gateway)) {
        return "its topic has no gateway's name";
    }
    const char *rest = message->topic + length;
    if (strcmp(gateway, fleet->own_name) == 0 || message->size == 0) {
        return NULL;
    }
    if (!is_within_rate(fleet, message->topic)) {
        return "they come too fast";
    }
    if (strcmp(rest, "status") == 0) {
        if (strcmp(message->payload, STATUS_OFFLINE) == 0) {
            batteries_mark_offline(fleet->batteries, gateway);
        }
        return NULL;
    }
    if (strncmp(rest, "battery/", strlen("battery/")) != 0 ||
        !is_battery_id(rest + strlen("battery/"))) {
        return "its topic has no battery's id";
    }
    return take_state(fleet, gateway, message);
}

void fleet_take(struct fleet *fleet, const struct link_message *message)
{
    const char *why = take(fleet, message);

    fleet->refused += why != NULL;
    if (why && log_is_due(&fleet->next_warning_ns)) {
        log_warning("mqtt", "left out a message: %s (%" PRIu64 " so far)", why, fleet->refused);
    }
}
