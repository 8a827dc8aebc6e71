#include "pack.h"

static uint16_t channels_for(uint8_t cell_count)
{
    return (uint16_t)(cell_count == 13   ? BOOSTED_BQ_13_CELLS
                      : cell_count == 12 ? BOOSTED_BQ_12_CELLS
                                         : (1U << cell_count) - 1);
}

void sim_pack_start(struct sim_pack *pack, const struct bms_saved_state *memory,
                    uint8_t soc_percent, uint8_t imbalance_percent)
{
    struct bms_config *config = &pack->config;
    struct sim_world *world = &pack->world;

    sim_world_make(world, &config->design, channels_for(config->design.cell_count), soc_percent,
                   imbalance_percent);
    sim_chip_boot(&world->chip);
    sim_chip_boot(&world->second_chip);
    config->wiring = (struct boosted_bq_wiring){world->channels, 7, SIM_SHUNT_UOHM};
    config->i2c = &world->chip.i2c;
    config->second_i2c = &world->second_chip.i2c;
    bms_start(&pack->bms, config, memory, pack->now_ms);
}

void sim_pack_step(struct sim_pack *pack)
{
    struct bms_inputs *inputs = &pack->inputs;
    struct sim_world *world = &pack->world;

    sim_world_run(world, BMS_STEP_MS);
    pack->now_ms += BMS_STEP_MS;
    inputs->charger = world->charger_plugged || world->injected == FAULT_CHARGE_CURRENT
                          ? CHARGER_PRESENT
                          : CHARGER_ABSENT;
    inputs->output_level = world->output_mv > world->pack_mv * 9 / 10 ? OUTPUT_CHARGED
                           : world->output_mv > world->pack_mv / 50   ? OUTPUT_BETWEEN
                                                                      : OUTPUT_DRAINED;
    inputs->has_fet_sensors = true;
    inputs->charge_fet_centi_c = world->charge_fet_centi_c;
    inputs->discharge_fet_centi_c = world->discharge_fet_centi_c;
    bms_step(&pack->bms, inputs, pack->now_ms);
    world->precharge_on = pack->bms.guard.precharge_on;
    world->heater_on = pack->bms.guard.heater_on;
}

void sim_pack_ride(struct sim_pack *pack)
{
    sim_rider_step(&pack->rider, &pack->bms, &pack->world);
    sim_pack_step(pack);
}
