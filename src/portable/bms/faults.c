#include "portable/bms/faults.h"

#include <stddef.h>

#define CHARGE BLOCKS_CHARGE
#define DISCHARGE BLOCKS_DISCHARGE
#define BOTH (CHARGE | DISCHARGE)

const struct fault_kind fault_kinds[FAULT_COUNT] = {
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
    {"switch", "precharge (1) or the heater (2) cannot be switched", 0, "switch"},
};

uint8_t faults_block(uint32_t faults)
{
    uint8_t blocks = 0;

    for (uint8_t fault = 0; fault < FAULT_COUNT; fault++, faults >>= 1) {
        if (faults & 1) {
            blocks |= fault_kinds[fault].blocks;
        }
    }
    return blocks;
}

bool fault_has_value(const struct boosted_fault_event *event)
{
    const struct fault_kind *kind = &fault_kinds[event->fault];

    return kind->unit && (event->where != 0 || !kind->part);
}

void fault_describe(const struct boosted_fault_event *event, struct boosted_text *text)
{
    const struct fault_kind *kind = &fault_kinds[event->fault];

    boosted_text_start(text, kind->meaning);
    if (kind->part && event->where != 0) {
        boosted_text_add(text, ": ");
        boosted_text_add(text, kind->part);
        boosted_text_add(text, " ");
        boosted_text_add_number(text, event->where);
    }
    if (fault_has_value(event)) {
        boosted_text_add(text, kind->part ? ", " : ": ");
        boosted_text_add_number(text, event->value);
        boosted_text_add(text, " ");
        boosted_text_add(text, kind->unit);
    }
}
