/* The members that a battery's object may have, and their bounds. Its sender is not trusted. */
#ifndef GATEWAY_BATTERY_MEMBERS_H
#define GATEWAY_BATTERY_MEMBERS_H

#include <jansson.h>
#include <stdbool.h>

#define BATTERY_MAX_AGE_S 1e9

/**
 * Copies the known members of @p object into @p battery, with texts escaped and cut short.
 * Returns NULL, or the key of a member whose value is impossible.
 */
const char *copy_battery_members(json_t *battery, json_t *object);

/** A new string: a gateway's or a bus's name, escaped and cut short likewise. */
json_t *sanitised_name(const char *name);
json_t *sanitised_advice(const char *advice);

bool is_number_within(json_t *value, double least, double most);

#endif
