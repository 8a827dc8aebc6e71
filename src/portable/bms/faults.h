/* What can be wrong with a pack. The record of faults, a ring of events, is in boosted/faults.h. */
#ifndef PORTABLE_BMS_FAULTS_H
#define PORTABLE_BMS_FAULTS_H

#include "boosted/faults.h"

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
    FAULT_OVERCHARGE,
    FAULT_OVERHEAT,
    FAULT_CHIP_RESET,
    FAULT_SHUNT,
    FAULT_WELDED_FET,
    FAULT_COUNT
};

#define FAULT_BIT(fault) ((uint32_t)1 << (fault))
#define FAULTS_THAT_MAY_LATCH ((FAULT_BIT(FAULT_COUNT) - 1) & ~FAULT_BIT(FAULT_SWITCH))

/* What a fault can do. A severity is a set of these. */
#define REPORTS_ERROR 0x01U      /* even while nothing that it blocks is in use */
#define BLOCKS_CHARGER 0x02U     /* but leaves the brakes to a rider */
#define BLOCKS_START 0x04U       /* an output that is off stays off; one that is on is derated */
#define BLOCKS_DRIVE 0x08U       /* an output that is on is cut */
#define BLOCKS_BRAKES_SOON 0x10U /* once a rider has had time to stop */
#define BLOCKS_BRAKES 0x20U

enum fault_severity {
    SEVERITY_WARN = REPORTS_ERROR,
    SEVERITY_STOP_CHARGER = BLOCKS_CHARGER,
    SEVERITY_END_RIDE = REPORTS_ERROR | BLOCKS_CHARGER | BLOCKS_START,
    SEVERITY_CUT_DRIVE = BLOCKS_START | BLOCKS_DRIVE,
    SEVERITY_CUT_BRAKES = BLOCKS_CHARGER | BLOCKS_START | BLOCKS_BRAKES,
    SEVERITY_CUT_IN_TURN = SEVERITY_CUT_DRIVE | BLOCKS_CHARGER | BLOCKS_BRAKES_SOON,
    SEVERITY_CUT_BOTH = SEVERITY_CUT_DRIVE | SEVERITY_CUT_BRAKES
};

/** How long a cause must last, or how long a fault stays at least. */
enum fault_time {
    TIME_NONE,
    TIME_1_S,
    TIME_2_S,
    TIME_6_S,
    TIME_10_S,
    TIME_WARNING, /* this and the next two are settings */
    TIME_RETRY,
    TIME_CHIP_RETRY,
    TIME_BLIND /* how long a ride may go on without readings */
};

enum fault_latching {
    LATCH_NEVER,
    LATCH_AFTER_RETRIES,
    LATCH_IF_HARMED, /* when its cause goes on damaging a cell after the trip */
    LATCH_AT_ONCE
};

struct fault_kind {
    const char *name;
    uint8_t severity; /* enum fault_severity */
    uint8_t delay;    /* these two are enum fault_time */
    uint8_t hold;
    uint8_t latching; /* enum fault_latching */
    const char *meaning;
    const char *part; /* what an event's `where` numbers, such as "cell"; or NULL */
    const char *unit; /* of an event's value; or NULL */
};

extern const struct fault_kind fault_kinds[FAULT_COUNT];

/** All that any of @p faults, a set of FAULT_BIT, does: a set of BLOCKS_ and REPORTS_ERROR. */
uint8_t faults_severity(uint32_t faults);

/* For these two, the event's fault is below FAULT_COUNT. */
bool fault_has_value(const struct boosted_fault_event *event);

/** Such as "a cell is below its cut-off: cell 3, 2930 mV". */
void fault_describe(const struct boosted_fault_event *event, struct boosted_text *text);

#endif
