#include "rider.h"

const char *const sim_activity_names[] = {"auto", "ride", "charge", "rest", "brake", NULL};

struct leg {
    uint8_t seconds;
    int16_t from_ma;
    int16_t to_ma;
};

static const struct leg legs[] = {
    {2, -90, -90},      /* standing */
    {3, -6000, -22000}, /* pulling away */
    {4, -22000, -7000}, /* up to speed */
    {20, -7000, -5500}, /* cruising */
    {8, -9000, -15000}, /* a hill */
    {10, -3000, -1000}, /* down the other side */
    {4, 11000, 1500},   /* braking */
    {9, -90, -90},      /* the lights */
};

#define STEPS_PER_SECOND (1000U / BMS_STEP_MS)
#define BLOCK_STEPS (60U * STEPS_PER_SECOND)
#define PAUSE_STEPS (180U * STEPS_PER_SECOND)
#define HILL_MA 12000
#define STANDING_MA (-90)
#define TOO_WEAK_MA 1500U

/* What the block asks for, @p step steps into it. Braking is positive. */
static int32_t block_current_ma(uint32_t step)
{
    const struct leg *leg = legs;
    int32_t into = (int32_t)(step % BLOCK_STEPS);
    int32_t length;

    while (into >= (length = (int32_t)(leg->seconds * STEPS_PER_SECOND))) {
        into -= length;
        leg++;
    }
    return leg->from_ma + ((int32_t)leg->to_ma - leg->from_ma) * into / length;
}

/* Pauses between riding and charging, as people do; the gauge learns from that. */
static enum sim_activity choose(struct sim_rider *rider, const struct bms *bms)
{
    const struct boosted_pack *pack = &bms->pack;
    const bool healthy = pack->origin == BOOSTED_PACK_LIVE && bms->guard.pending == 0 &&
                         (bms->guard.active & ~FAULT_BIT(FAULT_CELL_LOW)) == 0;
    const bool empty = healthy && bms->gauge.soc_centi_percent < 500 &&
                       (pack->soc_percent == 0 || pack->discharge_limit_ma < TOO_WEAK_MA);
    const bool done = rider->on_charger ? bms->guard.full && bms->guard.balancing == 0 : empty;

    if ((done || rider->waited_steps > 0) && ++rider->waited_steps >= PAUSE_STEPS) {
        rider->on_charger = !rider->on_charger;
        rider->waited_steps = 0;
    }
    return rider->on_charger ? SIM_CHARGE : rider->waited_steps > 0 ? SIM_REST : SIM_RIDE;
}

void sim_rider_step(struct sim_rider *rider, const struct bms *bms, struct sim_world *world)
{
    const enum sim_activity activity =
        rider->activity == SIM_AUTO ? choose(rider, bms) : rider->activity;
    const int32_t max_ma = (int32_t)bms->pack.braking_limit_ma;
    const int32_t min_ma = -(int32_t)bms->pack.discharge_limit_ma;

    world->charger_plugged = activity == SIM_CHARGE;
    world->load_ma = activity == SIM_CHARGE ? 0 : STANDING_MA;
    if ((activity == SIM_RIDE || activity == SIM_BRAKE) && sim_chip_discharge_on(&world->chip) &&
        !bms->guard.charger) {
        const int32_t asked_ma = activity == SIM_BRAKE ? HILL_MA : block_current_ma(rider->step++);

        world->load_ma = asked_ma > max_ma ? max_ma : asked_ma < min_ma ? min_ma : asked_ma;
    }
}
