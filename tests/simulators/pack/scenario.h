/* Draws what an outing starts from: the build, the cells, the weather and the failure. */
#ifndef SIMULATORS_PACK_SCENARIO_H
#define SIMULATORS_PACK_SCENARIO_H

#include "world.h"

/** Fills in @p world, and returns how long the outing lasts. */
int32_t scenario_draw(struct world *world, struct random *random);

/** What has just failed, in words. */
void scenario_tell_failure(const struct world *world);

#endif
