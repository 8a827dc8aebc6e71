/* pack=feed: values that a script sends through `set`. Each one must be kept fresh. */
#include "boostedd/packs/source.h"
#include "portable/bms/app_default_limits.h"

#include <stdio.h>
#include <string.h>

struct feed_config {
    int32_t soc;
    int32_t current_ma;
    struct boosted_list cells_mv;
    int32_t lowest_cell_mv;
    int32_t highest_cell_mv;
    int32_t pack_mv;
    struct boosted_list temperatures_centi_c;
    int32_t discharge_limit_ma;
    int32_t braking_limit_ma;
    int32_t full_mah;
    int32_t stale_ms;
    uint8_t chemistry;
    bool charger;
    bool faulted;
};

/* The values that age, in the order of their settings. */
enum value {
    SOC,
    CURRENT,
    CELLS,
    LOWEST,
    HIGHEST,
    PACK,
    TEMPERATURES,
    DISCHARGE_LIMIT,
    BRAKING_LIMIT,
    VALUE_COUNT
};

struct feed {
    struct boosted_timer fresh[VALUE_COUNT];
    bool ever_fed[VALUE_COUNT];
    struct mean_current mean;
    struct derating derating;
    uint32_t updated_ms;
    char why[128];
};

#define MEMBER(name) .offset = offsetof(struct feed_config, name)
#define FED(name) MEMBER(name), .live = true
#define UNSET INT32_MIN

static const struct boosted_setting settings[] = {
    {"soc", "charge in percent; needed", BOOSTED_SETTING_NUMBER, FED(soc), .max = 100},
    {"current_ma", "negative is discharge; needed", BOOSTED_SETTING_NUMBER, FED(current_ma),
     .min = -500000, .max = 500000},
    {"cells_mv", "every cell; needed, or else the next three", BOOSTED_SETTING_LIST, FED(cells_mv),
     .max = 5000},
    {"lowest_cell_mv", "in place of cells_mv", BOOSTED_SETTING_NUMBER, FED(lowest_cell_mv),
     .max = 5000},
    {"highest_cell_mv", "likewise", BOOSTED_SETTING_NUMBER, FED(highest_cell_mv), .max = 5000},
    {"pack_mv", "likewise", BOOSTED_SETTING_NUMBER, FED(pack_mv), .max = 75000},
    {"temperatures_c", "of the cells; reported as 0 without it", BOOSTED_SETTING_LIST,
     FED(temperatures_centi_c), .min = -4000, .max = 12000, .decimals = 2},
    {"discharge_limit_ma", "without it, it follows the charge, voltages and temperatures",
     BOOSTED_SETTING_NUMBER, FED(discharge_limit_ma), .max = 500000},
    {"braking_limit_ma", "likewise", BOOSTED_SETTING_NUMBER, FED(braking_limit_ma), .max = 500000},
    {"full_mah", "0 is the design capacity", BOOSTED_SETTING_NUMBER, FED(full_mah), .max = 65535},
    {"charger", "whether one is plugged in", BOOSTED_SETTING_FLAG, FED(charger)},
    {"faulted", "report the error state", BOOSTED_SETTING_FLAG, FED(faulted)},
    {"stale_ms", "how long a value lasts", BOOSTED_SETTING_NUMBER, MEMBER(stale_ms), .min = 100,
     .max = 600000},
    {"chemistry", "for the limits; auto is the emulated battery's", BOOSTED_SETTING_CHOICE,
     MEMBER(chemistry), .choices = chemistry_names},
    {.key = NULL},
};

static const struct feed_config defaults = {
    .soc = UNSET,
    .current_ma = UNSET,
    .lowest_cell_mv = UNSET,
    .highest_cell_mv = UNSET,
    .pack_mv = UNSET,
    .discharge_limit_ma = UNSET,
    .braking_limit_ma = UNSET,
    .stale_ms = 3000,
};

static bool check(const struct pack_settings *given, const char **key, struct error *error)
{
    const struct feed_config *config = given->config;

    *key = "lowest_cell_mv";
    return config->highest_cell_mv == UNSET || config->lowest_cell_mv <= config->highest_cell_mv ||
           FAIL(error, "lowest_cell_mv is %d; use at most highest_cell_mv, which is %d",
                config->lowest_cell_mv, config->highest_cell_mv);
}

/* The key of a needed value that is not fresh, or NULL. */
static const char *first_missing(const struct feed *feed)
{
    const struct boosted_timer *fresh = feed->fresh;
    const bool by_extremes = !fresh[CELLS].armed && (fresh[LOWEST].armed || fresh[HIGHEST].armed);

    for (enum value value = SOC; value <= (by_extremes ? PACK : CELLS); value++) {
        if (!fresh[value].armed && !(by_extremes && value == CELLS)) {
            return settings[value].key;
        }
    }
    for (enum value value = TEMPERATURES; value < VALUE_COUNT; value++) {
        if (feed->ever_fed[value] && !fresh[value].armed) { /* it may have held a limit down */
            return settings[value].key;
        }
    }
    return NULL;
}

static void take_voltages(const struct feed *feed, const struct feed_config *config,
                          struct boosted_pack *pack)
{
    pack->cell_count = feed->fresh[CELLS].armed ? config->cells_mv.count : 0;
    for (uint8_t cell = 0; cell < pack->cell_count; cell++) {
        pack->cell_mv[cell] = (uint16_t)config->cells_mv.items[cell];
    }
    boosted_pack_sum_cells(pack);
    if (pack->cell_count == 0) {
        pack->lowest_cell_mv = (uint16_t)config->lowest_cell_mv;
        pack->highest_cell_mv = (uint16_t)config->highest_cell_mv;
    }
    if (feed->fresh[PACK].armed) {
        pack->pack_mv = (uint32_t)config->pack_mv;
    }
}

static void take_temperatures(const struct feed *feed, const struct boosted_list *fed,
                              struct derating_inputs *inputs, struct boosted_pack *pack)
{
    const uint8_t count = feed->fresh[TEMPERATURES].armed ? fed->count : 0;
    int16_t hottest = count > 0 ? INT16_MIN : 0;

    inputs->has_temperatures = count > 0;
    inputs->coldest_centi_c = INT16_MAX;
    for (uint8_t i = 0; i < count; i++) {
        const int16_t centi_c = (int16_t)fed->items[i];

        hottest = centi_c > hottest ? centi_c : hottest;
        inputs->coldest_centi_c =
            centi_c < inputs->coldest_centi_c ? centi_c : inputs->coldest_centi_c;
    }
    inputs->hottest_for_charge_centi_c = inputs->hottest_for_discharge_centi_c = hottest;
    for (uint8_t i = 0; i < BOOSTED_PACK_TEMPERATURES; i++) {
        pack->temperature_centi_c[i] = i < count ? (int16_t)fed->items[i] : hottest;
    }
}

static void take_values(struct feed *feed, const struct profile_context *context,
                        uint16_t elapsed_ms, struct boosted_pack *pack)
{
    const struct feed_config *config = context->pack_config;
    const struct boosted_pack_design *design = context->portable->pack_design;
    struct derating_inputs inputs = {.chemistry = chosen_chemistry(config->chemistry, design),
                                     .resistance_uohm = design->resistance_mohm * 1000U,
                                     .max_discharge_ma = BOOSTED_FULL_DISCHARGE_MA};
    struct boosted_limits limits;

    take_voltages(feed, config, pack);
    take_temperatures(feed, &config->temperatures_centi_c, &inputs, pack);
    pack->current_ma = config->current_ma;
    mean_current_add(&feed->mean, config->current_ma, elapsed_ms);
    pack->mean_current_ma = feed->mean.mean_ma;
    pack->soc_percent = (uint8_t)config->soc;
    app_default_limits(&limits, inputs.chemistry);
    derating_step(&feed->derating, &limits, &inputs, elapsed_ms, pack);

    /* After that, since the other BMS has the last word. */
    if (feed->fresh[DISCHARGE_LIMIT].armed) {
        pack->discharge_limit_ma = (uint32_t)config->discharge_limit_ma;
    }
    if (feed->fresh[BRAKING_LIMIT].armed) {
        pack->braking_limit_ma = (uint32_t)config->braking_limit_ma;
    }
    pack->soc_percent = (uint8_t)config->soc;
    pack->full_mah = config->full_mah > 0 ? (uint16_t)config->full_mah : design->capacity_mah;
    pack->remaining_mah = (uint16_t)(pack->full_mah * config->soc / 100);
    pack->charger_connected = config->charger;
    pack->faulted = config->faulted;
    pack->why = config->faulted ? "the feed reports a fault" : NULL;
    pack->origin = BOOSTED_PACK_LIVE;
}

static void update(void *state, const struct profile_context *context, uint32_t now_ms,
                   struct boosted_pack *pack)
{
    const struct feed_config *config = context->pack_config;
    struct feed *feed = state;
    const uint32_t elapsed_ms = now_ms - feed->updated_ms;

    feed->updated_ms = now_ms;
    for (enum value value = SOC; value < VALUE_COUNT; value++) {
        boosted_timer_expired(&feed->fresh[value], now_ms);
    }
    const char *missing = first_missing(feed);
    if (!missing) {
        take_values(feed, context, (uint16_t)(elapsed_ms < 1000 ? elapsed_ms : 1000), pack);
        return;
    }
    if (pack->origin == BOOSTED_PACK_WAITING) {
        snprintf(feed->why, sizeof feed->why, "nothing has set %s yet", missing);
    } else {
        snprintf(feed->why, sizeof feed->why, "nothing has set %s for %d ms", missing,
                 config->stale_ms);
        pack->origin = BOOSTED_PACK_STALE;
    }
    pack->why = feed->why;
}

static void changed(void *state, const struct profile_context *context, json_t *keys,
                    uint32_t now_ms)
{
    const struct feed_config *config = context->pack_config;
    struct feed *feed = state;

    for (enum value value = SOC; value < VALUE_COUNT; value++) {
        if (json_object_get(keys, settings[value].key)) {
            feed->ever_fed[value] = true;
            boosted_timer_start(&feed->fresh[value], now_ms, (uint32_t)config->stale_ms);
        }
    }
}

static const struct boosted_schema schema = {settings, &defaults, sizeof defaults};

const struct pack_source feed_pack_source = {
    .summary = "live values from another BMS, sent with `boostedctl set`",
    .schema = &schema,
    .state_size = sizeof(struct feed),
    .check = check,
    .update = update,
    .changed = changed,
};
