/*
 * The pack logic: samples and wishes go in, and decisions come out. It touches no hardware.
 *
 * Deprecated: new programs should take a pack from their host, as profile.h describes. This header
 * keeps working, over the same code that boostedd runs, but it will gain nothing new.
 */
#ifndef BOOSTED_GUARD_H
#define BOOSTED_GUARD_H

#include "boosted/faults.h"
#include "boosted/limits.h"
#include "boosted/sample.h"

enum boosted_guard_state {
    BOOSTED_STATE_SLEEP,
    BOOSTED_STATE_PRECHARGE,
    BOOSTED_STATE_DISCHARGING,
    BOOSTED_STATE_CHARGING,
    BOOSTED_STATE_FAULT,
    BOOSTED_STATE_SHUTTING_DOWN
};

extern const char *const boosted_state_names[];

enum boosted_wish {
    BOOSTED_WISH_OFF,
    BOOSTED_WISH_ON,
    BOOSTED_WISH_AS_FOUND /* after a reset, when somebody may be riding */
};

enum boosted_charger {
    BOOSTED_CHARGER_UNKNOWN, /* it is then told by its steady current */
    BOOSTED_CHARGER_ABSENT,
    BOOSTED_CHARGER_PRESENT
};

enum boosted_output_level {
    BOOSTED_OUTPUT_UNMEASURED, /* precharge and shutdown then go by time alone */
    BOOSTED_OUTPUT_DRAINED,
    BOOSTED_OUTPUT_BETWEEN,
    BOOSTED_OUTPUT_CHARGED
};

/** What the host knows and the monitor chip does not. */
struct boosted_surroundings {
    enum boosted_wish output_wish;
    enum boosted_output_level output_level;
    enum boosted_charger charger;
    bool limp;
    bool parked; /* nobody is about to ride, so only a charger is worth heating for */
    bool has_fet_sensors;
    int16_t charge_fet_centi_c;
    int16_t discharge_fet_centi_c;
    uint32_t time_s; /* stamps faults */
};

/** Private. */
struct boosted_fault_watch {
    uint32_t lasted_ms; /* pending, or since it tripped */
    uint8_t retries;
    uint16_t harming_ms; /* since it tripped */
};

/** Private. */
struct boosted_charger_watch {
    int32_t steady_ma;
    uint32_t flowing_ms;
    uint32_t idle_ms;
    uint32_t ending_ms;
    bool ruled_out;
    uint16_t ridden_ms; /* for this much longer, somebody counts as being on the board */
};

/** Zero it and set limits. ring and latched may then be restored. The rest may be read. */
struct boosted_guard {
    const struct boosted_limits *limits;
    struct boosted_fault_ring ring;

    /* Sets of BOOSTED_FAULT_BIT. */
    uint32_t pending; /* the cause is there, and the rider is being warned */
    uint32_t active;
    uint32_t latched; /* active until boosted_guard_unlatch() */

    /* The decisions. A FET is also on against a fault while the current flows the other way. */
    enum boosted_guard_state state;
    bool charge_on;
    bool discharge_on;
    bool precharge_on;
    bool heater_on;
    uint16_t balancing;      /* bit 0 is the first cell */
    uint8_t alarms_to_clear; /* before a FET is turned on */

    bool charger;
    bool full; /* charging has ended, and is not due to resume */

    /* Private. Their names are from the first release, and say nothing of what they hold. */
    uint8_t failing_switches;
    uint16_t switch_hold_ms;
    struct boosted_fault_watch watches[BOOSTED_FAULT_COUNT];
    struct boosted_charger_watch charger_watch;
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
void boosted_guard_step(struct boosted_guard *guard, const struct boosted_sample *sample,
                        const struct boosted_sample *second,
                        const struct boosted_surroundings *surroundings, uint16_t elapsed_ms);

#define BOOSTED_SWITCH_PRECHARGE 1U
#define BOOSTED_SWITCH_HEATER 2U

/**
 * Before a step: which of the host's outputs could not be set. That is a fault, which stops the
 * heater and cuts no ride. Without its precharge, an output that is off stays off.
 */
void boosted_guard_switches(struct boosted_guard *guard, uint8_t failing);

/** Lets latched faults be tried again. Those whose cause remains come back. */
void boosted_guard_unlatch(struct boosted_guard *guard);

#endif
