/* The battery manager's status, which pack=sim and pack=bq769x0 share. */
#ifndef BOOSTEDD_PACKS_MANAGER_STATUS_H
#define BOOSTEDD_PACKS_MANAGER_STATUS_H

#include "lib/manager/config.h"
#include "portable/bms/manager.h"

#include <jansson.h>

/** Adds to the status of a pack. */
void describe_manager(const struct bms *bms, json_t *pack);

/** The reply to the faults command. */
void describe_faults(const struct guard *guard, json_t *reply);

#endif
