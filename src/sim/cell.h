/* A series group that behaves as measured cells did: an LG 18650HG2's, or an A123 26650's. */
#ifndef SIM_CELL_H
#define SIM_CELL_H

#include "portable/bms/gauge/cell_model.h"

/** All the groups of a pack carry one current, and so share one @p dynamics. */
uint16_t sim_cell_mv(const struct boosted_pack_design *design, const struct cell_dynamics *dynamics,
                     int32_t charge_uah, int32_t current_ma, int16_t centi_c);

#endif
