/* A simulated pack on a ride that never ends: it drains, brakes, and charges when it is empty. */
#ifndef BOOSTED_SIM_H
#define BOOSTED_SIM_H

#include "boosted/pack.h"
#include "boosted/schedule.h"

#define BOOSTED_SIM_STEP_MS 250U

/** The current that a rider asks for, @p step steps into a ride. Braking is positive. */
int32_t boosted_ride_current_ma(uint32_t step);

struct boosted_sim {
    const struct boosted_pack_design *design;
    uint32_t stepped_ms;
    uint32_t step;
    int32_t charge_ma_steps;
    int32_t mean_current_ma;
    bool charging;
};

void boosted_sim_start(struct boosted_sim *sim, const struct boosted_pack_design *design,
                       uint8_t soc_percent, uint32_t now_ms);

/** Rides on to @p now_ms, and describes the pack as it then is. */
void boosted_sim_update(struct boosted_sim *sim, uint32_t now_ms, struct boosted_pack *pack);

#endif
