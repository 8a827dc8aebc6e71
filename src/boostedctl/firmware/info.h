/* The reply to the info request: the battery's serial, versions, owner and state. */
#ifndef BOOSTEDCTL_FIRMWARE_INFO_H
#define BOOSTEDCTL_FIRMWARE_INFO_H

#include "boostedctl/firmware/connection.h"

enum info_flag {
    INFO_HAS_OWNER = 1,
    INFO_AWAITS_PRESS = 2,
    INFO_CHIP_ANSWERS = 4,
    INFO_LOG_STARTED = 8,
    INFO_RIDDEN = 16
};

struct info {
    struct service_message reply;
    uint32_t serial;
    uint8_t flags;
};

bool read_info(struct connection *connection, struct info *info, struct error *error);
bool is_owners_key(const struct info *info, const struct owner_key *key);

#endif
