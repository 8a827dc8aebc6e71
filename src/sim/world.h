/* All that surrounds a battery manager: cells, monitor chips, FETs, a charger and an ESC's load. */
#ifndef SIM_WORLD_H
#define SIM_WORLD_H

#include "boosted/bq769x0.h"
#include "cell.h"
#include "chip.h"
#include "portable/bms/faults.h"

#define SIM_SHUNT_UOHM 2000U
#define SIM_INJECTABLE_FAULTS FAULT_SWITCH /* those before it */
#define SIM_NO_FAULT FAULT_COUNT

struct sim_world {
    /* These may be changed at any time. */
    int32_t load_ma;  /* what the ESC asks for; braking is positive */
    int32_t wheel_mv; /* what a turning wheel puts on the output */
    bool charger_plugged;
    bool precharge_on;
    bool heater_on;

    int16_t air_centi_c;
    enum fault injected; /* whose cause is there; or SIM_NO_FAULT */

    /* These may be read. */
    struct sim_chip chip;
    struct sim_chip second_chip;
    uint16_t channels;
    uint16_t cell_mv[BOOSTED_PACK_MAX_CELLS];
    int32_t pack_mv;
    int32_t output_mv;
    int32_t jack_mv;
    int32_t current_ma;
    int16_t charge_fet_centi_c;
    int16_t discharge_fet_centi_c;

    const struct boosted_pack_design *design;
    int32_t charge_uah[BOOSTED_PACK_MAX_CELLS];
    struct cell_dynamics dynamics;
    int32_t self_heating_micro_c;
    int32_t moved_ma_ms;
    uint16_t unsettled_ms;
};

/**
 * The chips are in ship mode. The lowest cell has @p soc_percent, and the others up to
 * @p imbalance_percent more. The world must not move afterwards.
 */
void sim_world_make(struct sim_world *world, const struct boosted_pack_design *design,
                    uint16_t channels, uint8_t soc_percent, uint8_t imbalance_percent);

void sim_world_set_charge(struct sim_world *world, uint8_t soc_percent, uint8_t imbalance_percent);

/** For a setting: "none", and then the faults. */
extern const char *const sim_injection_names[];
enum fault sim_injected_fault(uint8_t choice);

/** At most 250 ms at a time. */
void sim_world_run(struct sim_world *world, uint16_t elapsed_ms);

#endif
