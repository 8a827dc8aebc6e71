/* Sends the battery a new application, and reports how the update went. */
#ifndef BOOSTEDCTL_FIRMWARE_UPDATE_H
#define BOOSTEDCTL_FIRMWARE_UPDATE_H

#include "boostedctl/firmware/connection.h"

#include <jansson.h>

/** True once the new image has proved healthy. */
bool firmware_update(struct connection *connection, struct owner_key *key, const char *image_path,
                     struct error *error);

/** Adds `image` to @p info. @p bytes are what follows the fingerprint in the reply to info. */
void describe_image_state(const uint8_t *bytes, size_t size, json_t *info);

#endif
