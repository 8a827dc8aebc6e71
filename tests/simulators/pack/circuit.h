/* The FETs with their body diodes, the precharge resistor, the ESC and the charger. */
#ifndef SIMULATORS_PACK_CIRCUIT_H
#define SIMULATORS_PACK_CIRCUIT_H

#include "world.h"

/** Updates world->circuit from the chip's gates and what the owner asks for. */
void circuit_step(struct world *world);

/** What the charger's own jack shows, on a separate port. */
double circuit_jack_v(const struct world *world);

#endif
