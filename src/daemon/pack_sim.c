/* pack=sim: a simulated ride. */
#include "boosted/sim.h"
#include "daemon/pack_source.h"

struct sim_config {
    int32_t soc;
};

static bool open_sim(void *state, const struct profile_context *context, uint32_t now_ms,
                     struct error *error)
{
    const struct sim_config *config = context->pack_config;

    (void)error;
    boosted_sim_start(state, context->portable->pack_design, (uint8_t)config->soc, now_ms);
    return true;
}

static void update(void *state, const struct profile_context *context, uint32_t now_ms,
                   struct boosted_pack *pack)
{
    (void)context;
    boosted_sim_update(state, now_ms, pack);
}

static void changed(void *state, const struct profile_context *context, json_t *keys,
                    uint32_t now_ms)
{
    if (json_object_get(keys, "soc")) {
        open_sim(state, context, now_ms, NULL);
    }
}

static const struct boosted_setting settings[] = {
    {"soc", "charge in percent to ride on from", BOOSTED_SETTING_NUMBER,
     .offset = offsetof(struct sim_config, soc), .max = 100, .live = true},
    {.key = NULL},
};

static const struct sim_config defaults = {.soc = 80};
static const struct boosted_schema schema = {settings, &defaults, sizeof defaults};

const struct pack_source sim_pack_source = {
    .summary = "a ride that drains, brakes and charges",
    .schema = &schema,
    .state_size = sizeof(struct boosted_sim),
    .invented = true,
    .open = open_sim,
    .update = update,
    .changed = changed,
};
