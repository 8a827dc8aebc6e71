/* The beams profile: the portable light, with its lamps on Linux LEDs. */
#include "boosted/beams.h"

#include "boostedd/pins/led.h"
#include "boostedd/profiles/profile.h"
#include "lib/support/memory.h"

#include <stdlib.h>
#include <sys/param.h>

#define HEADLIGHT_FULL 255U
#define TAIL_LIGHT_MAX 51U /* while the rider does not brake */
#define BRAKE_LIGHT_FULL 100U
#define BLINK_PHASE_MS 200U

struct beams_config {
    struct boosted_beams_config light; /* first, so that its settings' offsets hold */
    const char *led;
    const char *brake_led;
};

struct hosted_light {
    struct boosted_beams_config config; /* first, so that the light's state leads back here */
    struct boosted_profile profile;
    struct profile_context context;
    void *runner;
    struct led lamp;
    struct led brake_lamp;
};

/* A real light loses its power with the ESC, so ours is dark while the ESC is quiet. */
static uint32_t run_with_lamps(void *state, uint32_t now_ms)
{
    const uint32_t wait_ms = boosted_beams_profile.on_time(state, now_ms);
    const struct boosted_beams *beams = state;
    struct hosted_light *host = (struct hosted_light *)beams->config;
    const bool is_tail = host->config.kind == BOOSTED_TAIL_LIGHT;
    const bool is_on = beams->esc_present.armed && (beams->lit || beams->blinking);
    const bool brakes = is_on && is_tail && beams->lit && beams->brightness > TAIL_LIGHT_MAX;
    const bool blinks = is_on && beams->blinking && !brakes;

    led_set(&host->lamp, is_on && !(blinks && now_ms / BLINK_PHASE_MS % 2) ? beams->brightness : 0,
            is_tail ? BRAKE_LIGHT_FULL : HEADLIGHT_FULL);
    led_set(&host->brake_lamp, brakes, 1);
    return blinks ? MIN(wait_ms, BLINK_PHASE_MS - now_ms % BLINK_PHASE_MS) : wait_ms;
}

static void stop(void *profile)
{
    struct hosted_light *host = profile;

    if (host->runner) {
        portable_operations.stop(host->runner);
    }
    led_close(&host->lamp);
    led_close(&host->brake_lamp);
    free(host);
}

static void *start(const struct profile_context *context, struct error *error)
{
    const struct beams_config *config = context->config;
    struct hosted_light *host = allocate(sizeof *host, error);

    if (!host) {
        return NULL;
    }
    host->config = config->light;
    host->profile = boosted_beams_profile;
    host->profile.on_time = run_with_lamps;
    host->context = *context;
    host->context.portable = &host->profile;
    host->context.config = &host->config;
    led_init(&host->lamp, config->led, context->name);
    led_init(&host->brake_lamp, config->brake_led, context->name);
    if (!(host->runner = portable_operations.start(&host->context, error))) {
        stop(host);
        return NULL;
    }
    return host;
}

static void status(void *profile, json_t *out)
{
    portable_operations.status(((struct hosted_light *)profile)->runner, out);
}

static bool check(const void *values, const char **key, struct error *error)
{
    const struct beams_config *config = values;

    *key = "brake_led";
    return !config->brake_led || config->light.kind == BOOSTED_TAIL_LIGHT ||
           FAIL(error, "only a tail light is told of braking; add kind=tail");
}

#define MEMBER(name) .offset = offsetof(struct beams_config, name)

static const struct boosted_setting own_settings[] = {
    {"led", "a Linux LED that is its lamp, such as /sys/class/leds/lamp", BOOSTED_SETTING_TEXT,
     MEMBER(led), .check = led_check},
    {"brake_led", "one that is lit only while braking, for a tail lamp that cannot dim",
     BOOSTED_SETTING_TEXT, MEMBER(brake_led), .check = led_check},
    {.key = NULL},
};

static struct boosted_setting settings[MAX_HOSTED_SETTINGS];
static struct beams_config defaults;
static const struct boosted_schema schema = {settings, &defaults, sizeof defaults};

static void init(void)
{
    extend_schema(&boosted_beams_profile.schema, own_settings, settings, &defaults);
}

static const struct profile_operations operations = {
    .init = init,
    .check = check,
    .start = start,
    .stop = stop,
    .status = status,
};

const struct profile_type beams_type = {
    .schema = &schema,
    .operations = &operations,
    .portable = &boosted_beams_profile,
};
