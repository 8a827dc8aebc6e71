/* The pack logic: samples and requests go in, and decisions come out. It touches no hardware. */
#ifndef PORTABLE_BMS_GUARD_GUARD_H
#define PORTABLE_BMS_GUARD_GUARD_H

#include "boosted/limits.h"
#include "boosted/sample.h"
#include "portable/bms/faults.h"

enum guard_state {
    GUARD_SLEEP,
    GUARD_PRECHARGE,
    GUARD_DISCHARGING,
    GUARD_CHARGING,
    GUARD_FAULT,
    GUARD_SHUTTING_DOWN
};

#define GUARD_STATE_NAMES "sleep", "precharge", "discharging", "charging", "fault", "shutting_down"
extern const char *const guard_state_names[];

enum output_request {
    OUTPUT_REQUEST_OFF,
    OUTPUT_REQUEST_ON,
    OUTPUT_REQUEST_AS_FOUND /* after a reset, when somebody may be riding */
};

enum charger_input {
    CHARGER_UNKNOWN, /* it is then detected by its steady current */
    CHARGER_ABSENT,
    CHARGER_PRESENT
};

enum output_level {
    OUTPUT_UNMEASURED, /* precharge and shutdown then go by time alone */
    OUTPUT_DRAINED,
    OUTPUT_BETWEEN,
    OUTPUT_CHARGED
};

/** What the host knows and the monitor chip does not. */
struct bms_inputs {
    enum output_request output_request;
    enum output_level output_level;
    enum charger_input charger;
    bool limp;
    bool parked; /* nobody is about to ride, so only a charger is worth heating for */
    bool has_fet_sensors;
    int16_t charge_fet_centi_c;
    int16_t discharge_fet_centi_c;
    uint32_t time_s; /* stamps faults */
};

struct fault_timer {
    uint32_t lasted_ms; /* pending, or since it tripped */
    uint8_t retries;
    uint16_t harming_ms; /* since it tripped */
};

struct charger_detector {
    int32_t steady_ma;
    uint32_t flowing_ms;
    uint32_t idle_ms;
    uint32_t ending_ms;
    bool ruled_out;
    uint16_t ridden_ms; /* for this much longer, somebody counts as being on the board */
};

/** Zero it and set limits. ring and latched may then be restored. The rest may be read. */
struct guard {
    const struct boosted_limits *limits;
    struct boosted_fault_ring ring;

    /* Sets of FAULT_BIT. */
    uint32_t pending; /* the cause is there, and the rider is being warned */
    uint32_t active;
    uint32_t latched; /* active until guard_unlatch() */

    /* The decisions. A FET is also on against a fault while the current flows the other way. */
    enum guard_state state;
    bool charge_on;
    bool discharge_on;
    bool precharge_on;
    bool heater_on;
    uint16_t balancing;      /* bit 0 is the first cell */
    uint8_t alarms_to_clear; /* before a FET is turned on */

    bool charger;
    bool full; /* charging has ended, and is not due to resume */

    /* Its own working state. */
    uint8_t failing_switches;
    uint16_t switch_hold_ms;
    struct fault_timer timers[FAULT_COUNT];
    struct charger_detector charger_detector;
    uint32_t precharge_ms;
    uint32_t draining_ms;
    uint32_t rested_ms;
    uint32_t balancing_ms;
    uint32_t healthy_ms;
    bool precharge_failed;
    bool wanted;
    uint8_t recent_load_a;
};

/** @p second is a second monitor's sample, or NULL. Call it about every 250 ms. */
void guard_step(struct guard *guard, const struct boosted_sample *sample,
                const struct boosted_sample *second, const struct bms_inputs *inputs,
                uint16_t elapsed_ms);

#define GUARD_SWITCH_PRECHARGE 1U
#define GUARD_SWITCH_HEATER 2U

/**
 * Before a step: which of the host's outputs could not be set. That is a fault, which stops the
 * heater and cuts no ride. Without its precharge, an output that is off stays off.
 */
void guard_switches(struct guard *guard, uint8_t failing);

/** Lets latched faults be tried again. Those whose cause remains come back. */
void guard_unlatch(struct guard *guard);

#endif
