#include "gateway/mqtt/fleet.h"

#include "gateway/mqtt/state.h"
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

static const char *take_state(struct fleet *fleet, const char *gateway,
                              const struct link_message *message)
{
    json_t *battery = state_read(message);

    if (!battery) {
        return "it is not a battery in JSON";
    }
    if (message->is_retained && number_in(battery, "age_s") < MIN_RETAINED_AGE_S) {
        set_real(battery, "age_s", MIN_RETAINED_AGE_S);
    }
    batteries_update(fleet->batteries, gateway, NULL, true, battery); /* counts its own refusals */
    json_decref(battery);
    return NULL;
}

static const char *take_withdrawal(struct fleet *fleet, const char *gateway, const char *id)
{
    json_t *battery = batteries_find(fleet->batteries, id);

    if (flag_in(battery, "remote") && strcmp(text_in(battery, "gateway"), gateway) == 0) {
        batteries_remove(fleet->batteries, id);
    }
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
    if (strcmp(gateway, fleet->own_name) == 0 ||
        (message->size == 0 && strncmp(rest, "battery/", strlen("battery/")) != 0)) {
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
    return message->size == 0 ? take_withdrawal(fleet, gateway, rest + strlen("battery/"))
                              : take_state(fleet, gateway, message);
}

void fleet_take(struct fleet *fleet, const struct link_message *message)
{
    const char *why = take(fleet, message);

    fleet->refused += why != NULL;
    if (why && log_is_due(&fleet->next_warning_ns)) {
        log_warning("mqtt", "left out a message: %s (%" PRIu64 " so far)", why, fleet->refused);
    }
}

void fleet_mark_offline(struct fleet *fleet)
{
    json_t *list = batteries_list(fleet->batteries);

    for (size_t i = 0; i < json_array_size(list); i++) {
        json_t *battery = json_array_get(list, i);

        if (flag_in(battery, "remote") && !flag_in(battery, "offline")) {
            batteries_mark_offline(fleet->batteries, text_in(battery, "gateway"));
        }
    }
    json_decref(list);
}
