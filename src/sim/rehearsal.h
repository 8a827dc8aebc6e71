/* The battery manager on the chip's model, with readings from a recording. */
#ifndef SIM_REHEARSAL_H
#define SIM_REHEARSAL_H

#include "chip.h"
#include "portable/bms/manager.h"

/** Every series group reads the same. */
struct sim_reading {
    int32_t current_ma;
    uint16_t cell_mv;
    int16_t centi_c;
};

struct sim_rehearsal {
    /* Set design, limits, wiring.shunt_uohm, context and log before the start. */
    struct bms_config config;
    struct bms_inputs inputs; /* the caller's */
    struct sim_chip chip;
    struct bms bms;
    uint32_t now_ms;
    uint16_t unstepped_ms;
};

/**
 * Has the output on, as in mid-ride, and takes the manager's first step on @p first.
 * @p memory may be NULL. The rehearsal must not move afterwards.
 */
void sim_rehearsal_start(struct sim_rehearsal *rehearsal, const struct bms_saved_state *memory,
                         const struct sim_reading *first);

/**
 * Plays @p reading, whatever the FETs do, for @p max_ms or up to the manager's next step.
 * Returns how long that was.
 */
uint16_t sim_rehearsal_play(struct sim_rehearsal *rehearsal, const struct sim_reading *reading,
                            uint32_t max_ms);

#endif
