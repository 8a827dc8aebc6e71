/*
 * The ESC neither acknowledges a registration nor tells a light its address. So the light
 * registers again whenever an ESC appears, and takes address 1 if another light just went first.
 */
#include "boosted/beams.h"

#include "portable/core/line.h"

#define RETRY_MS 1000U
#define TAIL_LIGHT_DELAY_MS 50U /* lets a headlight that starts with it go first */
#define HEARTBEAT_WAIT_MS 600U
#define ADDRESSING_WINDOW_MS 500U /* registrations this close together decide the addresses */
#define ESC_SILENCE_MS 2000U

static void register_soon(struct boosted_beams *beams, uint32_t now_ms)
{
    boosted_timer_start(&beams->registration, now_ms,
                        beams->config->kind == BOOSTED_TAIL_LIGHT ? TAIL_LIGHT_DELAY_MS : 0);
}

static void start(void *state, const void *config, const struct boosted_host *host, uint32_t now_ms)
{
    struct boosted_beams *beams = state;

    beams->config = config;
    beams->host = host;
    beams->sender.host = host;
    boosted_timer_start(&beams->just_started, now_ms, HEARTBEAT_WAIT_MS);
    register_soon(beams, now_ms);
}

static void send_registration(struct boosted_beams *beams)
{
    const struct boosted_beams_config *config = beams->config;
    struct boosted_message message;

    beams->address = config->address == BOOSTED_BEAMS_ADDRESS_AUTO
                         ? beams->other_light_registered.armed
                         : config->address == BOOSTED_BEAMS_ADDRESS_1;
    boosted_message_init(&message, BOOSTED_ACCESSORY_REGISTRATION);
    boosted_message_set(&message, BOOSTED_ACCESSORY_REGISTRATION_KIND, config->kind);
    boosted_message_set(&message, BOOSTED_ACCESSORY_REGISTRATION_SERIAL, config->serial);
    beams->registration_sent = boosted_send(&beams->sender, &message);
}

static const char *lamp_state(const struct boosted_beams *beams)
{
    return beams->blinking ? "blinking" : beams->lit ? "on" : "off";
}

static void apply_command(struct boosted_beams *beams, const struct boosted_message *command)
{
    const uint32_t action = boosted_message_get(command, BOOSTED_LIGHT_COMMAND_ACTION);
    struct boosted_text line;

    if (action == BOOSTED_LIGHT_ON || action == BOOSTED_LIGHT_OFF) {
        beams->lit = action == BOOSTED_LIGHT_ON;
        beams->blinking = beams->blinking && beams->lit;
    } else if (action == BOOSTED_LIGHT_BLINK || action == BOOSTED_LIGHT_STOP_BLINKING ||
               action == BOOSTED_LIGHT_BEFORE_OFF) {
        beams->blinking = action == BOOSTED_LIGHT_BLINK;
    } else {
        return;
    }
    if (action == BOOSTED_LIGHT_ON) { /* in the other commands, that byte means nothing */
        beams->brightness = (uint8_t)boosted_message_get(command, BOOSTED_LIGHT_COMMAND_BRIGHTNESS);
    }
    boosted_text_start(&line, lamp_state(beams));
    boosted_text_add_figure(&line, ", brightness ", beams->brightness);
    beams->host->log(beams->host->context, BOOSTED_LOG_INFO, line.chars);
}

static void track_esc_presence(struct boosted_beams *beams, uint32_t now_ms)
{
    if (!beams->esc_present.armed) {
        if (beams->just_started.armed && beams->registration_sent) {
            boosted_timer_stop(&beams->registration); /* the ESC already has our registration */
        } else {
            register_soon(beams, now_ms);
        }
    }
    boosted_timer_start(&beams->esc_present, now_ms, ESC_SILENCE_MS);
}

static void on_frame(void *state, const struct boosted_frame *frame, uint32_t now_ms)
{
    struct boosted_beams *beams = state;
    struct boosted_envelope envelope;
    struct boosted_message message;

    if (boosted_receive(&beams->receiver, frame, now_ms, &envelope, &message) !=
        BOOSTED_RECEIVED_MESSAGE) {
        return;
    }
    if (message.kind == BOOSTED_ACCESSORY_REGISTRATION) {
        if (!beams->we_registered.armed) {
            boosted_timer_start(&beams->other_light_registered, now_ms, ADDRESSING_WINDOW_MS);
        }
        /* Register at once, or an ESC that starts in between would hear only the tail light. */
        if (beams->registration.armed && beams->config->kind == BOOSTED_TAIL_LIGHT &&
            boosted_message_get(&message, BOOSTED_ACCESSORY_REGISTRATION_KIND) ==
                BOOSTED_HEADLIGHT) {
            boosted_timer_start(&beams->registration, now_ms, 0);
        }
    } else if (message.kind == BOOSTED_ACCESSORY_HEARTBEAT) {
        track_esc_presence(beams, now_ms);
    } else if (message.kind == BOOSTED_LIGHT_COMMAND) {
        track_esc_presence(beams, now_ms);
        if (beams->registration_sent &&
            boosted_message_get(&message, BOOSTED_LIGHT_COMMAND_ADDRESS) == beams->address) {
            apply_command(beams, &message);
        }
    }
}

static uint32_t on_time(void *state, uint32_t now_ms)
{
    struct boosted_beams *beams = state;

    boosted_timer_expired(&beams->just_started, now_ms);
    boosted_timer_expired(&beams->we_registered, now_ms);
    boosted_timer_expired(&beams->other_light_registered, now_ms);
    if (boosted_timer_expired(&beams->esc_present, now_ms)) {
        beams->host->log(beams->host->context, BOOSTED_LOG_INFO, "the ESC has gone quiet");
        register_soon(beams, now_ms);
    }
    if (boosted_timer_expired(&beams->registration, now_ms)) {
        send_registration(beams);
        boosted_timer_start(&beams->we_registered, now_ms, ADDRESSING_WINDOW_MS);
        if (!beams->registration_sent || !beams->esc_present.armed) {
            register_soon(beams, now_ms + RETRY_MS);
        }
    }
    uint32_t wait_ms = boosted_timer_sooner(&beams->registration, now_ms, BOOSTED_NEVER_MS);
    wait_ms = boosted_timer_sooner(&beams->just_started, now_ms, wait_ms);
    wait_ms = boosted_timer_sooner(&beams->we_registered, now_ms, wait_ms);
    wait_ms = boosted_timer_sooner(&beams->other_light_registered, now_ms, wait_ms);
    return boosted_timer_sooner(&beams->esc_present, now_ms, wait_ms);
}

static void status(const void *state, const struct boosted_status *out)
{
    const struct boosted_beams *beams = state;

    out->text(out->context, "state", lamp_state(beams));
    out->count(out->context, "brightness", beams->brightness);
    out->count(out->context, "address", beams->address);
    out->flag(out->context, "esc_present", beams->esc_present.armed);
}

static const char *const kinds[] = {"head", "tail", NULL};
static const char *const addresses[] = {"auto", "0", "1", NULL};

#define MEMBER(name) .offset = offsetof(struct boosted_beams_config, name)

static const struct boosted_setting settings[] = {
    {"kind", "which light this is", BOOSTED_SETTING_CHOICE, MEMBER(kind), .choices = kinds},
    {"serial", "serial number to report", BOOSTED_SETTING_SERIAL, MEMBER(serial), .max = 0xFFFFL},
    {"address", "the commands to follow; auto goes by the order of registration",
     BOOSTED_SETTING_CHOICE, MEMBER(address), .choices = addresses},
    {.key = NULL},
};

static const struct boosted_beams_config defaults = {.serial = 0xBEA5U};

const struct boosted_profile boosted_beams_profile = {
    .abi = BOOSTED_PROFILE_ABI,
    .name = "beams",
    .summary = "registers as a head or tail light and follows the ESC's commands",
    .schema = {settings, &defaults, sizeof defaults},
    .state_size = sizeof(struct boosted_beams),
    .start = start,
    .on_frame = on_frame,
    .on_time = on_time,
    .status = status,
};
