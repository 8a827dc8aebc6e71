/* The lowest cell, the highest cell and the sum, of a pack or a sample. */
#include "boosted/sample.h"

void boosted_sample_rank(struct boosted_sample *sample)
{
    sample->lowest = sample->highest = 0;
    for (uint8_t cell = 1; cell < sample->cell_count; cell++) {
        if (sample->cell_mv[cell] < sample->cell_mv[sample->lowest]) {
            sample->lowest = cell;
        }
        if (sample->cell_mv[cell] > sample->cell_mv[sample->highest]) {
            sample->highest = cell;
        }
    }
}

void boosted_pack_sum_cells(struct boosted_pack *pack)
{
    pack->lowest_cell_mv = pack->cell_mv[0];
    pack->highest_cell_mv = pack->cell_mv[0];
    pack->pack_mv = 0;
    for (uint8_t cell = 0; cell < pack->cell_count; cell++) {
        const uint16_t cell_mv = pack->cell_mv[cell];

        if (cell_mv < pack->lowest_cell_mv) {
            pack->lowest_cell_mv = cell_mv;
        }
        if (cell_mv > pack->highest_cell_mv) {
            pack->highest_cell_mv = cell_mv;
        }
        pack->pack_mv += cell_mv;
    }
}
