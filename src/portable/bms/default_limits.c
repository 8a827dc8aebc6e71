#include "boosted/limits.h"

void boosted_default_limits(struct boosted_limits *limits, enum boosted_chemistry chemistry)
{
    static const struct boosted_limits xrb = BOOSTED_XRB_LIMITS;

    *limits = xrb;
    if (chemistry == BOOSTED_LIFEPO4) { /* the cut-off is an SRB's; the rest are typical */
        limits->cell_low_mv = 2250;
        limits->limp_cell_low_mv = 2250;
        limits->chip_cell_low_mv = 2100;
        limits->dead_cell_mv = 1500;
        limits->cell_high_mv = 3650;
        limits->charge_end_mv = 3550;
        limits->charge_resume_mv = 3380;
        limits->balance_min_mv = 3360;
    }
}
