#include "gateway/mqtt/discovery.h"

#include "gateway/mqtt/state.h"
#include "lib/support/json.h"

#include <stdio.h>
#include <string.h>

#define MIN_EXPIRE_AFTER_S 60
#define EXPIRE_AFTER_PERIODS 3
#define TOPIC_CONFIG "homeassistant/%s/boostedd_%s/%s_%zu/config"

#define AVAILABILITY "{{ 'offline' if value_json.get('silent') else 'online' }}"

/* An unknown verdict is not "OK". */
#define PROBLEM                                                                                 \
    "{% set severity = value_json.get('severity', 1) %}{{ 'ON' if severity >= 2 else 'OFF' if " \
    "severity == 0 else None }}"

/* Home Assistant takes a state of up to 255 characters, so an attribute has the whole advice. */
#define ADVICE "{{ value_json.get('advice', 'None') | truncate(255, false, '…', 0) }}"
#define ATTRIBUTES                                                                           \
    "{{ {'advice': value_json.get('advice'), 'reason': value_json.get('reason'), 'silent': " \
    "value_json.get('silent', false)} | tojson }}"

static const struct entity {
    const char *member, *name, *device_class, *unit;
    size_t most; /* of a list; the whole table may come to 64 entities */
    bool is_flag;
    bool outlasts_silence;
    const char *key;      /* in its topic and unique id, if that is not the member */
    const char *template; /* if the member is not shown as it is */
} kinds[] = {
    {"verdict", "Verdict", .outlasts_silence = true},
    {"severity", "Problem", "problem", .is_flag = true, .outlasts_silence = true, .key = "problem",
     .template = PROBLEM},
    {"advice", "Advice", .outlasts_silence = true, .template = ADVICE},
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

bool discovery_is_same_device(json_t *battery, json_t *other)
{
    return have_same(battery, other, "name") && have_same(battery, other, "kind") &&
           have_same(battery, other, "version");
}

void discovery_owner_topic(char topic[TOPIC_SIZE], const char *id)
{
    snprintf(topic, TOPIC_SIZE, TOPIC_CONFIG, "sensor", id, "verdict", (size_t)1);
}

bool discovery_is_foreign(const struct link_message *message, const char *gateway, const char *id)
{
    json_t *config = json_loadb(message->payload, message->size, 0, NULL);
    char own_topic[TOPIC_SIZE];

    snprintf(own_topic, sizeof own_topic, TOPIC_STATE, gateway, id);
    const bool is_foreign = config && strcmp(text_in(config, "state_topic"), own_topic) != 0;
    json_decref(config);
    return is_foreign;
}

static const char *key_of(const struct entity *kind)
{
    return kind->key ? kind->key : kind->member;
}

/* A value that has gone renders as None, which Home Assistant shows as unknown. */
static json_t *template_of(const struct entity *kind, size_t index)
{
    if (kind->template) {
        return json_string(kind->template);
    }
    if (kind->most) {
        return json_sprintf("{{ value_json.get('%s', [])[%zu] | default(None) }}", kind->member,
                            index);
    }
    if (kind->is_flag) {
        return json_sprintf("{{ {true: 'ON', false: 'OFF'}.get(value_json.get('%s')) }}",
                            kind->member);
    }
    return json_sprintf("{{ value_json.get('%s') }}", kind->member);
}

static json_t *device_of(json_t *battery)
{
    const char *id = text_in(battery, "id");
    const char *name = text_in(battery, "name");

    return json_pack("{s:[o], s:o, s:s, s:O*, s:O*}", "identifiers",
                     json_sprintf("boostedd_%s", id), "name",
                     name[0] != '\0' ? json_string(name) : json_sprintf("Boosted battery %s", id),
                     "manufacturer", "Boosted", "model", json_object_get(battery, "kind"),
                     "sw_version", json_object_get(battery, "version"));
}

static json_t *config_of(json_t *battery, const struct entity *kind, size_t index, int32_t period_s)
{
    const char *id = text_in(battery, "id");
    const char *gateway = text_in(battery, "gateway");
    char state_topic[TOPIC_SIZE];

    snprintf(state_topic, sizeof state_topic, TOPIC_STATE, gateway, id);
    json_t *config = json_pack(
        "{s:o, s:o, s:s, s:o, s:s*, s:s*, s:s*, s:s, s:[{s:o}], s:o, s:{s:s, s:s}}", "name",
        kind->most ? json_sprintf("%s %zu", kind->name, index + 1) : json_string(kind->name),
        "unique_id", json_sprintf("boostedd_%s_%s_%zu", id, key_of(kind), index + 1), "state_topic",
        state_topic, "value_template", template_of(kind, index), "device_class", kind->device_class,
        "unit_of_measurement", kind->unit, "state_class", kind->unit ? "measurement" : NULL,
        "availability_mode", "all", "availability", "topic", json_sprintf(TOPIC_STATUS, gateway),
        "device", device_of(battery), "origin", "name", "boosted-gateway", "sw_version",
        BOOSTEDD_VERSION);

    if (kind->outlasts_silence) {
        set_text(config, "json_attributes_topic", state_topic);
        set_text(config, "json_attributes_template", ATTRIBUTES);
    } else {
        const int32_t expire_after_s = EXPIRE_AFTER_PERIODS * period_s;
        json_t *availability = append_object(json_object_get(config, "availability"));

        set_text(availability, "topic", state_topic);
        set_text(availability, "value_template", AVAILABILITY);
        set_integer(config, "expire_after",
                    expire_after_s > MIN_EXPIRE_AFTER_S ? expire_after_s : MIN_EXPIRE_AFTER_S);
    }
    return config;
}

static void retain_config(struct link *link, const char *id, const struct entity *kind,
                          size_t index, const json_t *config)
{
    char topic[TOPIC_SIZE];

    snprintf(topic, sizeof topic, TOPIC_CONFIG, kind->is_flag ? "binary_sensor" : "sensor", id,
             key_of(kind), index + 1);
    link_publish(link, topic, config, 0);
}

void discovery_announce(struct link *link, json_t *battery, uint64_t entities, int32_t period_s)
{
    const struct entity *kind;

    for (size_t bit = 0, index; find(bit, &kind, &index); bit++) {
        json_t *config = entities >> bit & 1 ? config_of(battery, kind, index, period_s) : NULL;

        if (config) {
            retain_config(link, text_in(battery, "id"), kind, index, config);
            json_decref(config);
        }
    }
}

void discovery_withdraw(struct link *link, const char *id)
{
    const struct entity *kind;

    for (size_t bit = 0, index; find(bit, &kind, &index); bit++) {
        retain_config(link, id, kind, index, NULL);
    }
}
