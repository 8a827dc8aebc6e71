#include "gateway/mqtt/discovery.h"

#include "gateway/mqtt/topics.h"
#include "lib/support/json.h"

#include <stdio.h>

#define EXPIRE_AFTER_S 60 /* for a battery that a restarted gateway no longer knows */
#define AVAILABILITY "{{ 'offline' if value_json.get('silent') else 'online' }}"

static const struct entity {
    const char *member, *name, *device_class, *unit;
    size_t most; /* of a list; the whole table may come to 64 entities */
    bool is_flag;
} kinds[] = {
    {"verdict", "Verdict"},
    {"state", "State"},
    {"soc", "Charge", "battery", "%"},
    {"pack_mv", "Voltage", "voltage", "mV"},
    {"lowest_cell_mv", "Lowest cell", "voltage", "mV"},
    {"highest_cell_mv", "Highest cell", "voltage", "mV"},
    {"spread_mv", "Spread", "voltage", "mV"},
    {"current_ma", "Current", "current", "mA"},
    {"charger", "Charger", "plug", .is_flag = true},
    {"temperatures_c", "Temperature", "temperature", "°C", 8},
    {"cells_mv", "Cell", "voltage", "mV", 16},
};

/* False past the last entity. */
static bool find(size_t bit, const struct entity **kind, size_t *index)
{
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        const size_t count = kinds[i].most ? kinds[i].most : 1;

        if (bit < count) {
            *kind = &kinds[i];
            *index = bit;
            return true;
        }
        bit -= count;
    }
    return false;
}

uint64_t discovery_entities(json_t *battery)
{
    const struct entity *kind;
    uint64_t entities = 0;

    for (size_t bit = 0, index; find(bit, &kind, &index); bit++) {
        json_t *value = json_object_get(battery, kind->member);

        if (kind->most ? index < json_array_size(value) : value != NULL) {
            entities |= UINT64_C(1) << bit;
        }
    }
    return entities;
}

static json_t *config_of(json_t *battery, const struct entity *kind, size_t index)
{
    const char *id = text_in(battery, "id");
    const char *gateway = text_in(battery, "gateway");
    json_t *state_topic = json_sprintf(TOPIC_STATE, gateway, id);
    /* A value that has gone renders as None, which Home Assistant shows as unknown. */
    json_t *template =
        kind->most      ? json_sprintf("{{ value_json.get('%s', [])[%zu] | default(None) }}",
                                       kind->member, index)
        : kind->is_flag ? json_sprintf("{{ {true: 'ON', false: 'OFF'}.get(value_json.get('%s')) }}",
                                       kind->member)
                        : json_sprintf("{{ value_json.get('%s') }}", kind->member);
    json_t *config = json_pack(
        "{s:o, s:o, s:O, s:o, s:s*, s:s*, s:s*, s:i, s:s, s:[{s:o}, {s:O, s:s}],"
        " s:{s:[o], s:o, s:s, s:O*, s:O*}, s:{s:s, s:s}}",
        "name",
        kind->most ? json_sprintf("%s %zu", kind->name, index + 1) : json_string(kind->name),
        "unique_id", json_sprintf("boostedd_%s_%s_%zu", id, kind->member, index + 1), "state_topic",
        state_topic, "value_template", template, "device_class", kind->device_class,
        "unit_of_measurement", kind->unit, "state_class", kind->unit ? "measurement" : NULL,
        "expire_after", EXPIRE_AFTER_S, "availability_mode", "all", "availability", "topic",
        json_sprintf(TOPIC_STATUS, gateway), "topic", state_topic, "value_template", AVAILABILITY,
        "device", "identifiers", json_sprintf("boostedd_%s", id), "name",
        json_sprintf("Boosted battery %s", id), "manufacturer", "Boosted", "model",
        json_object_get(battery, "kind"), "sw_version", json_object_get(battery, "version"),
        "origin", "name", "boosted-gateway", "sw_version", BOOSTEDD_VERSION);

    json_decref(state_topic);
    return config;
}

/* Without a battery, clears them. */
static void publish(struct link *link, const char *id, json_t *battery, uint64_t entities)
{
    const struct entity *kind;

    for (size_t bit = 0, index; find(bit, &kind, &index); bit++) {
        if (entities >> bit & 1) {
            json_t *config = battery ? config_of(battery, kind, index) : NULL;
            char topic[TOPIC_SIZE];

            snprintf(topic, sizeof topic, "homeassistant/%s/boostedd_%s/%s_%zu/config",
                     kind->is_flag ? "binary_sensor" : "sensor", id, kind->member, index + 1);
            if (config || !battery) {
                link_publish(link, topic, config, 0);
            }
            json_decref(config);
        }
    }
}

void discovery_announce(struct link *link, json_t *battery, uint64_t entities)
{
    publish(link, text_in(battery, "id"), battery, entities);
}

void discovery_withdraw(struct link *link, const char *id)
{
    publish(link, id, NULL, UINT64_MAX);
}
