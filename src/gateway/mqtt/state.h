/* A battery's state as it is published, and how old one is when it is read. */
#ifndef GATEWAY_MQTT_STATE_H
#define GATEWAY_MQTT_STATE_H

#include "gateway/mqtt/message.h"

#include <jansson.h>

/** A new object for the values of @p battery, which are @p age_s old now. */
json_t *state_make(json_t *battery, double age_s, int32_t period_s);

/** Whether @p state differs from @p last, which may be NULL, in a way that cannot wait. */
bool state_is_urgent(json_t *state, json_t *last);

/** A new object, with the age that it has by now, or NULL. A retained state is made silent. */
json_t *state_read(const struct link_message *message);

/** How old the values in @p battery say that they are. */
double state_age_s(json_t *battery);

bool have_same(json_t *one, json_t *other, const char *key);

#endif
