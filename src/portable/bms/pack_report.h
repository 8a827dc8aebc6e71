/* Fills the struct boosted_pack that a battery profile reports on the bus. */
#ifndef PORTABLE_BMS_PACK_REPORT_H
#define PORTABLE_BMS_PACK_REPORT_H

#include "manager.h"
#include "portable/bms/guard/internal.h"

/** Brings bms->pack up to date. */
void bms_report(struct bms *bms, const struct step *step);

#endif
