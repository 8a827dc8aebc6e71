/* Makes up the readings of a healthy pack at rest. */
#include "boosted/pack.h"

#include <string.h>

#define ROOM_CENTI_C 2500

void boosted_pack_fixed(struct boosted_pack *pack, const struct boosted_pack_design *design,
                        uint16_t soc_centi_percent)
{
    const uint16_t rest_mv = boosted_rest_mv(design->chemistry, soc_centi_percent);

    memset(pack, 0, sizeof *pack);
    pack->origin = BOOSTED_PACK_FIXED;
    pack->cell_count = design->cell_count;
    for (uint8_t cell = 0; cell < design->cell_count; cell++) {
        pack->cell_mv[cell] = rest_mv;
    }
    boosted_pack_sum_cells(pack);
    pack->soc_percent = (uint8_t)((soc_centi_percent + 50U) / 100U);
    pack->full_mah = design->capacity_mah;
    pack->remaining_mah =
        (uint16_t)((uint32_t)design->capacity_mah * soc_centi_percent / BOOSTED_SOC_FULL);
    for (uint8_t sensor = 0; sensor < BOOSTED_PACK_TEMPERATURES; sensor++) {
        pack->temperature_centi_c[sensor] = ROOM_CENTI_C;
    }
    pack->discharge_limit_ma = BOOSTED_FULL_DISCHARGE_MA;
    pack->braking_limit_ma = BOOSTED_FULL_BRAKING_MA;
}
