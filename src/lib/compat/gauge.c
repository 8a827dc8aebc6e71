/* boosted/gauge.h, over the private gauge and mean current. */
#include "lib/compat/adapters.h"
#include "lib/compat/private_state.h"

#include <string.h>

#define PRIVATE_AT offsetof(struct boosted_gauge, state)
#define PRIVATE_ROOM (offsetof(struct boosted_gauge, started) - PRIVATE_AT)

#define GAUGE_MEMBERS(DO, released, gauge) \
    DO(released, gauge, soc_centi_percent) \
    DO(released, gauge, capacity_mah)      \
    DO(released, gauge, resistance_uohm)   \
    DO(released, gauge, started)

#define MEAN_MEMBERS(DO, released, mean) \
    DO(released, mean, mean_ma)          \
    DO(released, mean, seconds_ma)       \
    DO(released, mean, sum_ma_ms)        \
    DO(released, mean, summed_ms)        \
    DO(released, mean, next)             \
    DO(released, mean, count)

void gauge_load(const struct boosted_gauge *released, struct gauge *gauge)
{
    if (private_state_load((const char *)released + PRIVATE_AT, PRIVATE_ROOM, gauge,
                           sizeof *gauge)) {
        gauge->design = released->design;
        GAUGE_MEMBERS(LOAD_MEMBER, released, gauge)
    } else { /* it goes on as after a restart in mid-ride */
        gauge_start(gauge, released->design, released->capacity_mah, released->soc_centi_percent);
        gauge_trust_guess(gauge);
    }
}

void gauge_store(struct boosted_gauge *released, struct gauge *gauge)
{
    released->design = gauge->design;
    gauge->design = NULL;
    GAUGE_MEMBERS(STORE_MEMBER, released, gauge)
    private_state_store((char *)released + PRIVATE_AT, PRIVATE_ROOM, gauge, sizeof *gauge);
    memset(gauge, 0, sizeof *gauge);
}

void mean_load(const struct boosted_mean *released, struct mean_current *mean)
{
    MEAN_MEMBERS(LOAD_MEMBER, released, mean)
}

void mean_store(struct boosted_mean *released, struct mean_current *mean)
{
    MEAN_MEMBERS(STORE_MEMBER, released, mean)
}

void boosted_mean_add(struct boosted_mean *mean, int32_t current_ma, uint16_t elapsed_ms)
{
    struct mean_current state = {0};

    mean_load(mean, &state);
    mean_current_add(&state, current_ma, elapsed_ms);
    mean_store(mean, &state);
}

void boosted_gauge_start(struct boosted_gauge *gauge, const struct boosted_pack_design *design,
                         uint16_t capacity_mah, uint16_t guess_centi_percent)
{
    struct gauge state;

    gauge_start(&state, design, capacity_mah, guess_centi_percent);
    memset(gauge, 0, sizeof *gauge);
    gauge_store(gauge, &state);
}

void boosted_gauge_trust_guess(struct boosted_gauge *gauge)
{
    struct gauge state;

    gauge_load(gauge, &state);
    gauge_trust_guess(&state);
    gauge_store(gauge, &state);
}

void boosted_gauge_set_temperature(struct boosted_gauge *gauge, int16_t centi_c)
{
    struct gauge state;

    gauge_load(gauge, &state);
    gauge_set_temperature(&state, centi_c);
    gauge_store(gauge, &state);
}

void boosted_gauge_step(struct boosted_gauge *gauge, uint16_t cell_mv, int32_t current_ma,
                        uint16_t elapsed_ms)
{
    struct gauge state;

    gauge_load(gauge, &state);
    gauge_step(&state, cell_mv, current_ma, elapsed_ms);
    gauge_store(gauge, &state);
}
