#include "app_default_limits.h"

void app_default_limits(struct boosted_limits *limits, enum boosted_chemistry chemistry)
{
    boosted_default_limits(limits, chemistry);
    if (chemistry == BOOSTED_LI_ION) { /* a stock pack stops at 3900 to 3970 mV */
        limits->charge_end_mv = 4000;
        limits->charge_resume_mv = 3930;
    }
}
