/* Takes what other gateways publish into the store, within limits. */
#ifndef GATEWAY_MQTT_FLEET_H
#define GATEWAY_MQTT_FLEET_H

#include "gateway/batteries.h"
#include "gateway/mqtt/message.h"

#define FLEET_RATE_SLOTS 8192

/** Set the first two members, and zero the rest. */
struct fleet {
    struct batteries *batteries;
    const char *own_name;
    int64_t second;
    unsigned taken;                           /* in that second */
    uint8_t taken_by_topic[FLEET_RATE_SLOTS]; /* likewise, by the topic's hash */
    uint64_t refused;
    int64_t next_warning_ns;
};

void fleet_take(struct fleet *fleet, const struct link_message *message);

/** For when the broker is lost, and no other gateway can be heard. */
void fleet_mark_offline(struct fleet *fleet);

#endif
