#include "boosted/pack.h"

const struct boosted_pack_design boosted_xrb_design = {BOOSTED_LI_ION, 13, 4002, 15};
const struct boosted_pack_design boosted_srb_design = {BOOSTED_LIFEPO4, 12, 2500, 10};
