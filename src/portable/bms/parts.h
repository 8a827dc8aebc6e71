/* The parts of the manager. bms.c runs them in turn. */
#ifndef PORTABLE_BMS_PARTS_H
#define PORTABLE_BMS_PARTS_H

#include "portable/bms/guard/internal.h"
#include "portable/bms/manager.h"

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

/** Connects if need be, and takes a sample. False if a connected chip could not be read. */
bool chip_reader_step(struct chip_reader *monitor, const struct boosted_limits *limits,
                      uint16_t elapsed_ms);

/** Brings bms->pack up to date. */
void bms_report(struct bms *bms, const struct step *step);

struct logged bms_logged(const struct bms *bms);
void bms_log_changes(const struct bms *bms, const struct logged *before);

#endif
