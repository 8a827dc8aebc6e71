/*
 * The faults of boosted/faults.h, and how the newer ones appear to a program that knows only those.
 */
#include "lib/compat/adapters.h"

#include <stddef.h>

#define CHARGE BOOSTED_BLOCKS_CHARGE
#define DISCHARGE BOOSTED_BLOCKS_DISCHARGE
#define BOTH (CHARGE | DISCHARGE)

/* Built programs have a copy of this table, so its size and its layout can never change. */
const struct boosted_fault_kind boosted_fault_kinds[BOOSTED_FAULT_COUNT] = {
    {"cell_low", "a cell is below its cut-off", DISCHARGE, "cell", "mV"},
    {"cell_high", "a cell is above its limit", CHARGE, "cell", "mV"},
    {"short_circuit", "the output is shorted", DISCHARGE},
    {"over_current", "too much current was drawn", DISCHARGE},
    {"charge_current", "the charger gives too much current", CHARGE, NULL, "mA"},
    {"discharge_hot", "too hot to ride", DISCHARGE, "sensor", "C"},
    {"discharge_cold", "too cold to ride", DISCHARGE, "sensor", "C"},
    {"charge_hot", "too hot to charge", CHARGE, "sensor", "C"},
    {"charge_cold", "too cold to charge", CHARGE, "sensor", "C"},
    {"dead_cell", "a cell is dead or not connected", BOTH, "cell", "mV"},
    {"broken_tap", "the wire above a cell is broken", BOTH, "cell", "mV"},
    {"wiring", "a channel outside the map has a cell on it", BOTH, "channel"},
    {"thermistor", "a temperature sensor is open or shorted", BOTH, "sensor"},
    {"chip_fault", "the monitor chip reports a fault of its own", BOTH},
    {"chip_lost", "the monitor chip gives no readings", BOTH},
    {"disagreement", "the second monitor is silent or disagrees", BOTH, "cell", "mV"},
    {"precharge", "the output did not come up through the precharge resistor", DISCHARGE},
};

const struct boosted_fault_kind *boosted_fault_kind_of(unsigned fault)
{
    static const struct boosted_fault_kind failed_switch = {
        "switch", "precharge (1) or the heater (2) cannot be switched", 0, "switch"};

    return fault < BOOSTED_FAULT_COUNT ? &boosted_fault_kinds[fault] : &failed_switch;
}

uint8_t boosted_faults_block(uint32_t faults)
{
    uint8_t blocks = 0;

    for (unsigned fault = 0; fault < BOOSTED_FAULT_COUNT; fault++) {
        blocks |= faults & BOOSTED_FAULT_BIT(fault) ? boosted_fault_kinds[fault].blocks : 0;
    }
    return blocks;
}

/* Programs index the table above with an event's number, so a newer fault has a stand-in there. */
static enum fault stand_in(unsigned fault)
{
    return fault <= FAULT_SWITCH       ? (enum fault)fault
           : fault == FAULT_OVERCHARGE ? FAULT_CELL_HIGH
           : fault == FAULT_OVERHEAT   ? FAULT_CHARGE_HOT
           : fault == FAULT_CHIP_RESET
               ? FAULT_CHIP
               : FAULT_WIRING; /* like these two, it ends a ride without a cut */
}

uint32_t released_faults(uint32_t faults)
{
    uint32_t released = 0;

    for (unsigned fault = 0; fault < FAULT_COUNT; fault++) {
        released |= faults & FAULT_BIT(fault) ? FAULT_BIT(stand_in(fault)) : 0;
    }
    return released;
}

/*
 * Where the stand-in's words would be untrue, `where` keeps the real number, which no channel has.
 */
void release_ring(struct boosted_fault_ring *ring)
{
    for (unsigned i = 0; i < BOOSTED_FAULT_RING_SIZE; i++) {
        struct boosted_fault_event *event = &ring->events[i];

        if (event->fault <= FAULT_SWITCH || event->fault >= FAULT_COUNT) {
            continue;
        }
        if (event->fault >= FAULT_CHIP_RESET) {
            event->value = fault_kinds[event->fault].part ? event->where : event->value;
            event->where = event->fault;
        }
        event->fault = (uint8_t)stand_in(event->fault);
    }
}

/* A number that is in no table has always been taken for a failed switch. */
static struct boosted_fault_event known(const struct boosted_fault_event *event)
{
    struct boosted_fault_event copy = *event;

    copy.fault = copy.fault <= FAULT_SWITCH ? copy.fault : FAULT_SWITCH;
    return copy;
}

bool boosted_fault_has_value(const struct boosted_fault_event *event)
{
    const struct boosted_fault_event checked = known(event);

    return fault_has_value(&checked);
}

void boosted_describe_fault(const struct boosted_fault_event *event, struct boosted_text *text)
{
    struct boosted_fault_event checked = known(event);

    if (event->where >= FAULT_CHIP_RESET && event->where < FAULT_COUNT &&
        event->fault == stand_in(event->where)) {
        checked.fault = event->where;
        checked.where = fault_kinds[checked.fault].part ? (uint8_t)event->value : 0;
    }
    fault_describe(&checked, text);
}
