/*
 * An example plugin: it sends a count at a steady period.
 *
 *   cc -shared -fPIC ticker.c -o ticker.so $(pkg-config --cflags --libs boosted)
 *   boostedd --plugin ./ticker.so -p ticker,bus=sim0,period_ms=250 -p logger,bus=sim0,path=-
 */
#include <boosted/profile.h>

struct config {
    int32_t period_ms;
};

struct ticker {
    const struct config *config;
    const struct boosted_host *host;
    struct boosted_timer timer;
    uint8_t count;
};

static void start(void *state, const void *config, const struct boosted_host *host, uint32_t now_ms)
{
    struct ticker *ticker = state;

    ticker->config = config;
    ticker->host = host;
    boosted_timer_start(&ticker->timer, now_ms, 0);
}

static uint32_t on_time(void *state, uint32_t now_ms)
{
    struct ticker *ticker = state;

    if (boosted_timer_ticked(&ticker->timer, now_ms, (uint32_t)ticker->config->period_ms)) {
        const struct boosted_frame frame = {.id = 0x700, .len = 1, .data = {ticker->count++}};

        ticker->host->send(ticker->host->context, &frame);
    }
    return boosted_timer_sooner(&ticker->timer, now_ms, BOOSTED_NEVER_MS);
}

static const struct boosted_setting settings[] = {
    {"period_ms", "time between frames", BOOSTED_SETTING_NUMBER,
     .offset = offsetof(struct config, period_ms), .min = 1, .max = 60000, .live = true},
    {.key = NULL},
};

static const struct config defaults = {.period_ms = 1000};

const struct boosted_profile boosted_plugin = {
    .abi = BOOSTED_PROFILE_ABI,
    .name = "ticker",
    .summary = "sends a count at a steady period",
    .schema = {settings, &defaults, sizeof defaults},
    .state_size = sizeof(struct ticker),
    .start = start,
    .on_time = on_time,
};
