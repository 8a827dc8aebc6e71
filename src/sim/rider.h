/* Somebody who rides one city block over and over, on an ESC that obeys the pack's limits. */
#ifndef SIM_RIDER_H
#define SIM_RIDER_H

#include "portable/bms/manager.h"
#include "world.h"

enum sim_activity {
    SIM_AUTO, /* rides until empty, charges until full and balanced, and rides again */
    SIM_RIDE,
    SIM_CHARGE,
    SIM_REST,
    SIM_BRAKE /* down a hill that never ends */
};

extern const char *const sim_activity_names[];

/** Zero it before use. */
struct sim_rider {
    enum sim_activity activity; /* may be changed at any time */
    bool on_charger;
    uint32_t step;
    uint16_t waited_steps;
};

/** Sets the world's load and charger for the next BMS_STEP_MS. */
void sim_rider_step(struct sim_rider *rider, const struct bms *bms, struct sim_world *world);

#endif
