#include "portable/bms/braking_thresholds.h"

#include "arithmetic.h"

#define WARNING_BELOW_HIGH_MV 100
#define LI_ION_WARNING_MV 4150
#define LIFEPO4_WARNING_MV 3550
#define CUT_ABOVE_MAX_MV 45
#define CHIP_TRIP_ABOVE_MAX_MV 85
#define LI_ION_MAX_MV 4300
#define LI_ION_ABOVE_HIGH_MV 50
#define LIFEPO4_ABOVE_HIGH_MV 100
#define LIFEPO4_HIGH_BELOW_MV 3900 /* the limits do not name their chemistry, but this shows it */
#define WEAR_ONLY_C 75
#define AFTER_DRIVE_C 5

static bool is_lifepo4(const struct boosted_limits *limits)
{
    return limits->cell_high_mv < LIFEPO4_HIGH_BELOW_MV;
}

int32_t braking_warning_mv(const struct boosted_limits *limits)
{
    return clamp(is_lifepo4(limits) ? LIFEPO4_WARNING_MV : LI_ION_WARNING_MV,
                 limits->cell_high_mv - WARNING_BELOW_HIGH_MV, limits->cell_high_mv);
}

static int32_t braking_max_mv(const struct boosted_limits *limits)
{
    const int32_t high_mv = limits->cell_high_mv;

    if (is_lifepo4(limits)) {
        return high_mv + LIFEPO4_ABOVE_HIGH_MV;
    }
    return high_mv + clamp(LI_ION_MAX_MV - high_mv, 0, LI_ION_ABOVE_HIGH_MV);
}

int32_t braking_cut_mv(const struct boosted_limits *limits)
{
    return braking_max_mv(limits) + CUT_ABOVE_MAX_MV;
}

int32_t braking_chip_trip_mv(const struct boosted_limits *limits)
{
    return braking_max_mv(limits) + CHIP_TRIP_ABOVE_MAX_MV;
}

int32_t braking_max_c(const struct boosted_limits *limits)
{
    return clamp(limits->discharge_max_c, WEAR_ONLY_C, INT16_MAX) + AFTER_DRIVE_C;
}
