#include "boosted/sim.h"

#define STEPS_PER_HOUR (3600000L / (int32_t)BOOSTED_SIM_STEP_MS)
#define MEAN_STEPS ((int32_t)(10000U / BOOSTED_SIM_STEP_MS))
#define CHARGER_MA 2000

static int32_t full_ma_steps(const struct boosted_sim *sim)
{
    return (int32_t)sim->design->capacity_mah * STEPS_PER_HOUR;
}

static int32_t current_ma(const struct boosted_sim *sim)
{
    return sim->charging ? CHARGER_MA : boosted_ride_current_ma(sim->step);
}

void boosted_sim_start(struct boosted_sim *sim, const struct boosted_pack_design *design,
                       uint8_t soc_percent, uint32_t now_ms)
{
    *sim = (struct boosted_sim){.design = design, .stepped_ms = now_ms};
    sim->charge_ma_steps = full_ma_steps(sim) / 100 * soc_percent;
}

static void step(struct boosted_sim *sim)
{
    sim->charge_ma_steps += current_ma(sim);
    sim->mean_current_ma += (current_ma(sim) - sim->mean_current_ma) / MEAN_STEPS;
    sim->step++;
    if (sim->charge_ma_steps <= 0) {
        sim->charge_ma_steps = 0;
        sim->charging = true;
    } else if (sim->charge_ma_steps >= full_ma_steps(sim)) {
        sim->charge_ma_steps = full_ma_steps(sim);
        sim->charging = false;
    }
}

void boosted_sim_update(struct boosted_sim *sim, uint32_t now_ms, struct boosted_pack *pack)
{
    for (; now_ms - sim->stepped_ms >= BOOSTED_SIM_STEP_MS;
         sim->stepped_ms += BOOSTED_SIM_STEP_MS) {
        step(sim);
    }
    boosted_pack_fixed(
        pack, sim->design,
        (uint16_t)(sim->charge_ma_steps / (full_ma_steps(sim) / (int32_t)BOOSTED_SOC_FULL + 1)));
    pack->origin = BOOSTED_PACK_SIMULATED;
    pack->charger_connected = sim->charging;
    pack->current_ma = current_ma(sim);
    pack->mean_current_ma = sim->mean_current_ma;
    for (uint8_t cell = 0; cell < pack->cell_count; cell++) {
        pack->cell_mv[cell] = (uint16_t)(pack->cell_mv[cell] +
                                         pack->current_ma * sim->design->resistance_mohm / 1000);
    }
    boosted_pack_sum_cells(pack);
}
