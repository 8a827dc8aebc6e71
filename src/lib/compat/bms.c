/* boosted/bms.h, over the private manager. */
#include "lib/compat/adapters.h"

#include <string.h>

#define MONITOR_MEMBERS(DO, released, reader) \
    DO(released, reader, bq)                  \
    DO(released, reader, sample)              \
    DO(released, reader, trouble)             \
    DO(released, reader, connected)           \
    DO(released, reader, settling_ms)         \
    DO(released, reader, unconverted_ms)

#define SHARED_MEMBERS(DO, released, bms)                      \
    MONITOR_MEMBERS(DO, &(released)->monitor, &(bms)->monitor) \
    MONITOR_MEMBERS(DO, &(released)->second, &(bms)->second)   \
    DO(released, bms, pack)                                    \
    DO(released, bms, full_centi_percent)                      \
    DO(released, bms, unsampled_ms)                            \
    DO(released, bms, stepped_ms)                              \
    DO(released, bms, read_errors)

/* The private manager, and the configuration that it points to. */
struct call {
    struct bms bms;
    struct bms_config config;
};

static struct bms_config config_of(const struct boosted_bms_config *config)
{
    return (struct bms_config){
        .design = config->design,
        .limits = config->limits,
        .wiring = config->wiring,
        .i2c = config->i2c,
        .second_i2c = config->second_i2c,
        .context = config->context,
        .log = config->log,
    };
}

static void load(const struct boosted_bms *released, struct call *call)
{
    struct bms *bms = &call->bms;

    guard_load(&released->guard, bms);
    gauge_load(&released->gauge, &bms->gauge);
    mean_load(&released->mean, &bms->mean);
    derating_load(&released->allowance, &bms->derating);
    SHARED_MEMBERS(LOAD_MEMBER, released, bms)
    bms->restored = released->remembered;
    bms->balancing_written = released->bleeding;
    call->config = config_of(released->config);
    bms->config = &call->config;
}

static void store(struct boosted_bms *released, struct bms *bms)
{
    bms->config = NULL;
    released->remembered = bms->restored;
    released->bleeding = bms->balancing_written;
    SHARED_MEMBERS(STORE_MEMBER, released, bms)
    derating_store(&released->allowance, &bms->derating);
    mean_store(&released->mean, &bms->mean);
    gauge_store(&released->gauge, &bms->gauge);
    guard_store(&released->guard, bms); /* last, since it packs all that is left */
}

void boosted_bms_start(struct boosted_bms *bms, const struct boosted_bms_config *config,
                       const struct boosted_bms_memory *memory, uint32_t now_ms)
{
    struct call call = {.config = config_of(config)};
    struct bms_saved_state saved = {0};

    if (memory) {
        saved = (struct bms_saved_state){.capacity_mah = memory->capacity_mah,
                                         .soc_centi_percent = memory->soc_centi_percent,
                                         .full_centi_percent = memory->full_centi_percent,
                                         .latched = memory->latched,
                                         .ring = memory->ring};
    }
    bms_start(&call.bms, &call.config, memory ? &saved : NULL, now_ms);
    call.bms.gauge.design = &config->design; /* the copy ends with this call */
    memset(bms, 0, sizeof *bms);
    bms->config = config;
    store(bms, &call.bms);
}

void boosted_bms_step(struct boosted_bms *bms, const struct boosted_surroundings *surroundings,
                      uint32_t now_ms)
{
    const struct bms_inputs inputs = inputs_of(surroundings);
    struct call call;

    load(bms, &call);
    bms_step(&call.bms, &inputs, now_ms);
    store(bms, &call.bms);
}

void boosted_bms_remember(const struct boosted_bms *bms, struct boosted_bms_memory *memory)
{
    struct bms_saved_state saved;
    struct call call;

    load(bms, &call);
    bms_save_state(&call.bms, &saved);
    *memory = (struct boosted_bms_memory){.capacity_mah = saved.capacity_mah,
                                          .soc_centi_percent = saved.soc_centi_percent,
                                          .full_centi_percent = saved.full_centi_percent,
                                          .latched = released_faults(saved.latched),
                                          .ring = saved.ring};
}

bool boosted_bms_ship(struct boosted_bms *bms)
{
    struct call call;

    load(bms, &call);
    const bool shipped = bms_ship(&call.bms);
    store(bms, &call.bms);
    return shipped;
}
