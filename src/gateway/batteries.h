/* The latest news of each battery, in bounded memory. docs/gateway.md lists the members. */
#ifndef GATEWAY_BATTERIES_H
#define GATEWAY_BATTERIES_H

#include "lib/support/error.h"

#include <jansson.h>

#define BATTERIES_MAX_COUNT 1200
#define BATTERIES_MAX_LISTENERS 4
#define BATTERY_ID_SIZE 65
#define BATTERY_ID_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"

struct batteries *batteries_new(struct error *error);
void batteries_free(struct batteries *batteries);

/**
 * Checks, trims and copies the known members of @p object, which is borrowed. Without @p bus, the
 * object's own is used. A remote object's age_s counts as age that it came with. False, and
 * counted, if it is refused or the store is full.
 */
bool batteries_update(struct batteries *batteries, const char *gateway, const char *bus,
                      bool remote, json_t *object);

/** Until their next update, the batteries of @p gateway are offline and silent. */
void batteries_mark_offline(struct batteries *batteries, const char *gateway);

/** @p on_update runs on the loop after each update, and borrows the stored object. */
void batteries_listen(struct batteries *batteries,
                      void (*on_update)(void *context, json_t *battery), void *context);

/** A new array, the worst first. It shares the stored objects, so do not change them. */
json_t *batteries_list(struct batteries *batteries);

/** Whether @p text could be a battery's id. */
bool is_battery_id(const char *text);

#endif
