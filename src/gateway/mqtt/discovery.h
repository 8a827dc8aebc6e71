/* Describes a battery to Home Assistant, as one device with an entity for each value. */
#ifndef GATEWAY_MQTT_DISCOVERY_H
#define GATEWAY_MQTT_DISCOVERY_H

#include "gateway/mqtt/link.h"
#include "gateway/mqtt/topics.h"

/** A bit for each entity that @p battery has a value for. */
uint64_t discovery_entities(json_t *battery);

/** Whether Home Assistant would describe the two by the same device. */
bool discovery_is_same_device(json_t *battery, json_t *other);

/** The topic of the entity that every battery has, which shows who announced it last. */
void discovery_owner_topic(char topic[TOPIC_SIZE], const char *id);

/** Whether @p message, from that topic, points Home Assistant at another gateway. */
bool discovery_is_foreign(const struct link_message *message, const char *gateway, const char *id);

void discovery_announce(struct link *link, json_t *battery, uint64_t entities, int32_t period_s);
void discovery_withdraw(struct link *link, const char *id);

#endif
