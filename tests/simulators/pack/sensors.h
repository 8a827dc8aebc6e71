/* The wires between the pack and the monitor chip, and between the chip and the manager. */
#ifndef SIMULATORS_PACK_SENSORS_H
#define SIMULATORS_PACK_SENSORS_H

#include "world.h"

struct sensors {
    struct world *world;
    struct random random;
    struct boosted_i2c i2c; /* for the manager. It loses readings when the failure says so */
    uint8_t channel_of[MAX_CELLS];
    double error_v[MAX_CELLS];
    double shunt_gain;
    double shunt_offset_a;
    double reading_a;
    double clock_rate; /* of the chip's own clock */
    double unrun_ms;
    unsigned scan_slot;
    bool boot_pulse; /* set by the host. It wakes the chip, and spoils the first thermistor */
};

/** The chip is in ship mode. @p sensors must not move afterwards. */
void sensors_make(struct sensors *sensors, struct world *world, struct random random);

/** Shows the chip the present current, voltages and temperatures, and runs it for a step. */
void sensors_step(struct sensors *sensors);

/** Shows the chip's comparators a current that is too brief to be measured. */
void sensors_show_surge(struct world *world, double current_a);

#endif
