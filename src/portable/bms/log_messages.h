/* Logs each fault, and each change of the manager's state. */
#ifndef PORTABLE_BMS_LOG_MESSAGES_H
#define PORTABLE_BMS_LOG_MESSAGES_H

#include "manager.h"

/** What the log last said. */
struct logged {
    uint32_t events;
    uint32_t active;
    uint32_t latched;
    enum guard_state state;
    bool full;
    bool balancing;
    bool connected;
};

struct logged bms_logged(const struct bms *bms);
void bms_log_changes(const struct bms *bms, const struct logged *before);

#endif
