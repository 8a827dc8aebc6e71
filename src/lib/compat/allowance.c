/* boosted/allowance.h, over the private derating. */
#include "lib/compat/adapters.h"

#include <string.h>

#define SHARED_MEMBERS(DO, released, derating) \
    DO(released, derating, discharge_ma)       \
    DO(released, derating, braking_ma)         \
    DO(released, derating, started)            \
    DO(released, derating, overcharged_20_ms)  \
    DO(released, derating, withheld_centi_percent)

void derating_load(const struct boosted_allowance *released, struct derating *derating)
{
    if (released->started) { /* until then, what was padding in the first release may be anything */
        SHARED_MEMBERS(LOAD_MEMBER, released, derating)
    } else {
        memset(derating, 0, sizeof *derating);
    }
}

void derating_store(struct boosted_allowance *released, struct derating *derating)
{
    SHARED_MEMBERS(STORE_MEMBER, released, derating)
}

void boosted_allowance_step(struct boosted_allowance *allowance,
                            const struct boosted_limits *limits,
                            const struct boosted_strain *strain, uint16_t elapsed_ms,
                            struct boosted_pack *pack)
{
    const struct derating_inputs inputs = {
        .chemistry = strain->chemistry,
        .resistance_uohm = strain->resistance_uohm,
        .max_discharge_ma = strain->most_discharge_ma,
        .has_temperatures = strain->has_temperatures,
        .coldest_centi_c = strain->coldest_centi_c,
        .hottest_for_charge_centi_c = strain->hottest_for_charge_centi_c,
        .hottest_for_discharge_centi_c = strain->hottest_for_discharge_centi_c,
        .limp = strain->limp,
        .cut_is_near = strain->cut_is_near,
        .discharge_ending = strain->discharge_ending,
        .braking_ending = strain->braking_ending,
    };
    struct derating derating = {0};

    derating_load(allowance, &derating);
    derating_step(&derating, limits, &inputs, elapsed_ms, pack);
    derating_store(allowance, &derating);
}
