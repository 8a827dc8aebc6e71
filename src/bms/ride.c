/* One city block, over and over. */
#include "boosted/sim.h"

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

#define STEPS_PER_SECOND (1000U / BOOSTED_SIM_STEP_MS)
#define BLOCK_STEPS (60U * STEPS_PER_SECOND)

int32_t boosted_ride_current_ma(uint32_t step)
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
