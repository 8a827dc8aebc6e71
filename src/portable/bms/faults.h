/* What can be wrong with a pack. The record of faults, a ring of events, is in boosted/faults.h. */
#ifndef PORTABLE_BMS_FAULTS_H
#define PORTABLE_BMS_FAULTS_H

#include "boosted/faults.h"

#define BLOCKS_CHARGE 1U
#define BLOCKS_DISCHARGE 2U

/** State files and logs hold these numbers, so new ones go at the end. */
enum fault {
    FAULT_CELL_LOW,
    FAULT_CELL_HIGH,
    FAULT_SHORT_CIRCUIT,
    FAULT_OVER_CURRENT,
    FAULT_CHARGE_CURRENT,
    FAULT_DISCHARGE_HOT,
    FAULT_DISCHARGE_COLD,
    FAULT_CHARGE_HOT,
    FAULT_CHARGE_COLD,
    FAULT_DEAD_CELL,
    FAULT_BROKEN_TAP,
    FAULT_WIRING,
    FAULT_THERMISTOR,
    FAULT_CHIP,
    FAULT_CHIP_LOST,
    FAULT_DISAGREEMENT,
    FAULT_PRECHARGE,
    FAULT_SWITCH,
    FAULT_COUNT
};

#define FAULT_BIT(fault) ((uint32_t)1 << (fault))

struct fault_kind {
    const char *name;
    const char *meaning;
    uint8_t blocks;
    const char *part; /* what an event's where counts: "cell", "sensor", "channel"; or NULL */
    const char *unit; /* of an event's value; or NULL */
};

extern const struct fault_kind fault_kinds[FAULT_COUNT];

/** The directions that any of @p faults, a set of FAULT_BIT, blocks. */
uint8_t faults_block(uint32_t faults);

/* For these two, the event's fault is below FAULT_COUNT. */
bool fault_has_value(const struct boosted_fault_event *event);

/** Such as "a cell is below its cut-off: cell 3, 2930 mV". */
void fault_describe(const struct boosted_fault_event *event, struct boosted_text *text);

#endif
