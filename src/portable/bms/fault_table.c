#include "portable/bms/faults.h"

#include <stddef.h>

/* clang-format off */
#define ROW(name, severity, delay, hold, latching, ...) \
    {#name, SEVERITY_##severity, TIME_##delay, TIME_##hold, LATCH_##latching, __VA_ARGS__}

/* The whole policy. guard/fault_causes.c finds the causes, and guard/fets.c obeys the severities. */
const struct fault_kind fault_kinds[FAULT_COUNT] = {
    /*  Name            Severity      Delay    Hold        Latches */
    ROW(cell_low,       CUT_DRIVE,    WARNING, RETRY,      NEVER,
        "a cell is below its cut-off", "cell", "mV"),
    ROW(cell_high,      STOP_CHARGER, 2_S,     RETRY,      IF_HARMED,
        "a cell is above its limit", "cell", "mV"),
    ROW(short_circuit,  CUT_DRIVE,    NONE,    RETRY,      AFTER_RETRIES,
        "the output is shorted"),
    ROW(over_current,   CUT_DRIVE,    WARNING, RETRY,      AFTER_RETRIES,
        "too much current was drawn"),
    ROW(charge_current, STOP_CHARGER, 1_S,     RETRY,      AFTER_RETRIES,
        "the charger gives too much current", NULL, "mA"),
    ROW(discharge_hot,  CUT_DRIVE,    WARNING, NONE,       NEVER,
        "too hot to ride", "sensor", "C"),
    ROW(discharge_cold, CUT_DRIVE,    WARNING, NONE,       NEVER,
        "too cold to ride", "sensor", "C"),
    ROW(charge_hot,     STOP_CHARGER, WARNING, NONE,       NEVER,
        "too hot to charge", "sensor", "C"),
    ROW(charge_cold,    STOP_CHARGER, WARNING, NONE,       NEVER,
        "too cold to charge", "sensor", "C"),
    ROW(dead_cell,      CUT_IN_TURN,  WARNING, NONE,       IF_HARMED,
        "a cell is dead or not connected", "cell", "mV"),
    ROW(broken_tap,     END_RIDE,     WARNING, NONE,       NEVER,
        "the wire above a cell is broken", "cell", "mV"),
    ROW(wiring,         END_RIDE,     WARNING, NONE,       NEVER,
        "a channel outside the map has a cell on it", "channel"),
    ROW(thermistor,     END_RIDE,     WARNING, NONE,       NEVER,
        "a temperature sensor is open or shorted", "sensor"),
    ROW(chip_fault,     CUT_BOTH,     NONE,    CHIP_RETRY, AFTER_RETRIES,
        "the monitor chip reports a fault of its own"),
    ROW(chip_lost,      CUT_BOTH,     BLIND,   CHIP_RETRY, NEVER,
        "the monitor chip gives no readings"),
    ROW(disagreement,   END_RIDE,     WARNING, NONE,       NEVER,
        "the second monitor is silent or disagrees", "cell", "mV"),
    ROW(precharge,      CUT_DRIVE,    NONE,    RETRY,      AFTER_RETRIES,
        "the output did not come up through the precharge resistor"),
    ROW(switch,         WARN,         NONE,    10_S,       NEVER,
        "precharge (1) or the heater (2) cannot be switched", "switch"),
    ROW(overcharge,     CUT_BRAKES,   6_S,     NONE,       NEVER,
        "a cell is too full even for braking", "cell", "mV"),
    ROW(overheat,       CUT_BRAKES,   6_S,     NONE,       NEVER,
        "too hot even for braking", "sensor", "C"),
    ROW(chip_reset,     WARN,         NONE,    10_S,       NEVER,
        "the monitor chip has been reset"),
    ROW(shunt,          END_RIDE,     NONE,    NONE,       AT_ONCE,
        "the shunt is reversed, dead or stuck", NULL, "mA"),
    ROW(welded_fet,     END_RIDE,     NONE,    NONE,       AT_ONCE,
        "the charge (1) or discharge (2) FET does not open", "fet"),
};
/* clang-format on */

uint8_t faults_severity(uint32_t faults)
{
    uint8_t severity = 0;

    for (uint8_t fault = 0; fault < FAULT_COUNT && faults != 0; fault++, faults >>= 1) {
        if (faults & 1) {
            severity |= fault_kinds[fault].severity;
        }
    }
    return severity;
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
