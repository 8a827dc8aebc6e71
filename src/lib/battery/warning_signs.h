/* Follows a pack's temperature, and the spread of its cells on the charger. */
#ifndef LIB_BATTERY_WARNING_SIGNS_H
#define LIB_BATTERY_WARNING_SIGNS_H

#include "boosted/pack.h"

/** All zeros knows no temperature. Each flag ends only some degrees back from where it began. */
struct heat {
    bool too_cold;   /* to charge */
    bool too_warm;   /* to charge */
    bool overheated; /* beyond what a hard ride does */
    bool climbing;   /* it has warmed on the charger faster than charging warms it */
    int32_t coldest_c;
    int32_t hottest_c;
    double expected_c; /* the hottest that charging alone could have made it */
    int64_t measured_ns;
};

/** All zeros has seen no charger. */
struct drift {
    bool drifting;
    int64_t charged_ns; /* when it was last on the charger; 0 if it has been ridden since */
    int32_t start_mv;   /* the least spread since the charger was plugged in */
    int32_t spread_mv;
};

void heat_follow(struct heat *heat, int32_t coldest_c, int32_t hottest_c, bool on_charger,
                 int64_t now_ns);

void drift_follow(struct drift *drift, int32_t spread_mv, enum boosted_chemistry chemistry,
                  bool on_charger, int64_t now_ns);

#endif
