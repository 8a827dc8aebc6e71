/* The battery manager in a simulated world, with a rider. */
#ifndef SIM_PACK_H
#define SIM_PACK_H

#include "rider.h"

struct sim_pack {
    struct bms_config config; /* set design, limits, context and log before the start */
    struct bms_inputs inputs; /* output_request, limp and time_s are the caller's */
    struct sim_world world;
    struct sim_rider rider;
    struct bms bms;
    uint32_t now_ms;
};

/** The design has 3 to 15 cells. @p memory may be NULL. The pack must not move afterwards. */
void sim_pack_start(struct sim_pack *pack, const struct bms_saved_state *memory,
                    uint8_t soc_percent, uint8_t imbalance_percent);

/** Lets BMS_STEP_MS pass, with the world's load and charger as they are. */
void sim_pack_step(struct sim_pack *pack);

/** The same, with the rider in charge of them. */
void sim_pack_ride(struct sim_pack *pack);

#endif
