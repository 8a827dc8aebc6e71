/* The speed controller's side of the battery bus: start, pings, registration, modes, pairing. */
#include "esc.h"

#include <string.h>

#define MODE_REPORT_DELAY_MS 230U
#define REGISTRATION_DELAY_MS 3200U
#define PAIRING_MS 30000U /* our choice: a real one leaves when a remote pairs */
#define PAIRING_REPORT_PERIOD_MS 1000U
#define BUTTON_LIGHT_MS 2000U
#define POWER_OFF_MS 1000U /* about as long as a real ESC's capacitors last */

static void log_info(const struct boosted_esc *esc, const char *line)
{
    esc->host->log(esc->host->context, BOOSTED_LOG_INFO, line);
}

/* For the messages whose only variable is their first field. */
static void send_value(struct boosted_esc *esc, enum boosted_kind kind, uint32_t value)
{
    struct boosted_message message;

    boosted_message_init(&message, kind);
    if (boosted_layouts[kind].field_count > 0) {
        boosted_message_set(&message, 0, value);
    }
    boosted_send(&esc->sender, &message);
}

static void send_mode(struct boosted_esc *esc, uint8_t mode)
{
    struct boosted_message message;

    esc->mode = mode;
    boosted_message_init(&message, BOOSTED_RIDE_MODE);
    boosted_message_set(&message, BOOSTED_RIDE_MODE_MODE, mode);
    boosted_message_set(&message, BOOSTED_RIDE_MODE_HIGHEST, BOOSTED_MODE_HYPER);
    boosted_send(&esc->sender, &message);
}

/* Each dialect drops the messages that it lacks, so the same steps serve both. */
static void send_startup_frames(struct boosted_esc *esc, uint32_t now_ms)
{
    struct boosted_message message;

    esc->sender.early = esc->battery == BOOSTED_EARLY_SRB;
    send_value(esc, BOOSTED_ESC_UP, 0);
    boosted_message_init(&message, BOOSTED_ESC_VERSION);
    boosted_message_set_bytes(&message, BOOSTED_ESC_VERSION_NUMBER, esc->config->version);
    boosted_message_set(&message, BOOSTED_ESC_VERSION_SERIAL, esc->config->serial);
    boosted_send(&esc->sender, &message);
    boosted_timer_start(&esc->ping, now_ms, 0);
    boosted_timer_start(&esc->mode_report, now_ms, MODE_REPORT_DELAY_MS);
    boosted_timer_start(&esc->registration_call, now_ms, REGISTRATION_DELAY_MS);
}

static void reset(struct boosted_esc *esc, const struct boosted_esc_config *config,
                  const struct boosted_host *host)
{
    const struct boosted_findings findings = esc->judge.findings;

    memset(esc, 0, sizeof *esc);
    esc->config = config;
    esc->host = host;
    esc->sender.host = host;
    esc->judge.host = host;
    esc->judge.findings = findings;
    esc->battery = (enum boosted_battery_type)config->battery;
    esc->lights.lighting = config->lights;
}

static void start(void *state, const void *config, const struct boosted_host *host, uint32_t now_ms)
{
    struct boosted_esc *esc = state;

    reset(esc, config, host);
    if (esc->config->power) {
        esc->powered = true;
        send_startup_frames(esc, now_ms);
    }
}

static void show_pairing(struct boosted_esc *esc, bool pairing)
{
    struct boosted_message light;

    if (esc->battery == BOOSTED_LATE_SRB) {
        send_value(esc, BOOSTED_PAIRING_STATE, pairing ? BOOSTED_PAIRING : BOOSTED_NOT_PAIRING);
    } else if (esc->battery == BOOSTED_EARLY_SRB) {
        boosted_message_init(&light, BOOSTED_BUTTON_LIGHT);
        boosted_message_set(&light, BOOSTED_BUTTON_LIGHT_DURATION_MS, BUTTON_LIGHT_MS);
        boosted_message_set(&light, BOOSTED_BUTTON_LIGHT_COLOUR,
                            pairing ? BOOSTED_COLOUR_BREATHING_BLUE : BOOSTED_COLOUR_GREEN);
        boosted_send(&esc->sender, &light);
    }
}

static void begin_pairing(struct boosted_esc *esc, uint32_t now_ms)
{
    send_mode(esc, BOOSTED_MODE_PAIRING);
    boosted_timer_stop(&esc->mode_report);
    boosted_timer_start(&esc->pairing, now_ms, PAIRING_MS);
    boosted_timer_start(&esc->pairing_sign, now_ms, 0);
    log_info(esc, "pairing");
}

static void end_pairing(struct boosted_esc *esc, uint32_t now_ms)
{
    send_mode(esc, BOOSTED_MODE_LEFT_PAIRING);
    show_pairing(esc, false);
    boosted_timer_stop(&esc->pairing_sign);
    boosted_timer_start(&esc->mode_report, now_ms, MODE_REPORT_DELAY_MS);
    log_info(esc, "left pairing");
}

static bool asks_for_pairing(const struct boosted_message *message)
{
    switch (message->kind) {
    case BOOSTED_XRB_BUTTON:
        return boosted_message_get(message, BOOSTED_XRB_BUTTON_CODE) == BOOSTED_XRB_FIVE_PRESSES;
    case BOOSTED_SRB_BUTTON:
        return boosted_message_get(message, BOOSTED_SRB_BUTTON_CODE) == BOOSTED_SRB_FIVE_PRESSES &&
               !boosted_message_get(message, BOOSTED_SRB_BUTTON_PAIRING_ACKNOWLEDGED);
    case BOOSTED_EARLY_BUTTON:
        return boosted_message_get(message, BOOSTED_EARLY_BUTTON_REQUEST) ==
               BOOSTED_EARLY_START_PAIRING;
    default:
        return false;
    }
}

static void recognise_battery(struct boosted_esc *esc, const struct boosted_message *message,
                              bool early, uint32_t now_ms)
{
    if (early) {
        esc->battery = BOOSTED_EARLY_SRB;
    } else if (message->kind == BOOSTED_BATTERY_PING) {
        esc->battery = boosted_message_get(message, BOOSTED_BATTERY_PING_CODE) ==
                               boosted_srb_design.capacity_mah
                           ? BOOSTED_LATE_SRB
                           : BOOSTED_XRB;
    }
    if (esc->sender.early != (esc->battery == BOOSTED_EARLY_SRB)) {
        send_startup_frames(esc, now_ms);
    }
}

static void answer_battery(struct boosted_esc *esc, const struct boosted_message *message,
                           uint32_t now_ms)
{
    if (asks_for_pairing(message)) {
        begin_pairing(esc, now_ms);
    } else if (message->kind == BOOSTED_REGISTRATION) {
        esc->registered = true;
        boosted_timer_stop(&esc->registration_call);
        log_info(esc, "the battery has registered");
    } else if (message->kind == BOOSTED_REGISTRATION_REQUEST && !esc->registration_call.armed) {
        /* The battery has restarted, or has stopped hearing us. */
        boosted_timer_start(&esc->registration_call, now_ms, REGISTRATION_DELAY_MS);
        esc->registered = false;
        esc->called = false;
    }
}

static void on_frame(void *state, const struct boosted_frame *frame, uint32_t now_ms)
{
    struct boosted_esc *esc = state;
    struct boosted_envelope envelope;
    struct boosted_message message;
    const enum boosted_reception reception =
        boosted_receive(&esc->receiver, frame, now_ms, &envelope, &message);
    const bool whole = reception == BOOSTED_RECEIVED_MESSAGE;

    if (reception == BOOSTED_RECEIVED_UNKNOWN || !esc->powered) {
        return;
    }
    if (whole && message.kind == BOOSTED_ACCESSORY_REGISTRATION) {
        boosted_esc_register_light(esc, &message, now_ms);
    }
    if (boosted_layouts[envelope.kind].sender != BOOSTED_NODE_BATTERY ||
        (esc->config->battery != BOOSTED_ANY_BATTERY && envelope.early != esc->sender.early)) {
        return;
    }
    boosted_judge_see(&esc->judge, frame, &envelope, whole ? &message : NULL, now_ms);
    if (whole && !esc->powering_off.armed) {
        if (esc->config->battery == BOOSTED_ANY_BATTERY) {
            recognise_battery(esc, &message, envelope.early, now_ms);
        }
        answer_battery(esc, &message, now_ms);
    }
}

static void call_for_registration(struct boosted_esc *esc, uint32_t now_ms)
{
    if (esc->called) {
        boosted_judge_miss(&esc->judge, BOOSTED_REGISTRATION);
    }
    send_value(esc, BOOSTED_REGISTRATION_CALL, 0);
    /* Only an XRB answers, so only an XRB is asked again. */
    if (esc->battery == BOOSTED_XRB) {
        esc->called = true;
        boosted_timer_start(&esc->registration_call, now_ms, REGISTRATION_DELAY_MS);
    }
}

static uint32_t on_time(void *state, uint32_t now_ms)
{
    struct boosted_esc *esc = state;

    if (boosted_timer_expired(&esc->powering_off, now_ms)) {
        reset(esc, esc->config, esc->host);
        log_info(esc, "off");
    }
    if (!esc->powered) {
        return BOOSTED_NEVER_MS;
    }
    if (boosted_timer_ticked(&esc->ping, now_ms, boosted_layouts[BOOSTED_ESC_PING].period_ms)) {
        send_value(esc, BOOSTED_ESC_PING,
                   esc->powering_off.armed ? BOOSTED_ORDER_POWER_OFF : BOOSTED_ORDER_STAY_ON);
        if (!esc->powering_off.armed) {
            boosted_judge_review(&esc->judge, esc->battery, now_ms);
        }
    }
    if (boosted_timer_expired(&esc->pairing, now_ms)) {
        end_pairing(esc, now_ms);
    }
    if (boosted_timer_ticked(&esc->pairing_sign, now_ms, PAIRING_REPORT_PERIOD_MS)) {
        show_pairing(esc, true);
    }
    if (boosted_timer_expired(&esc->mode_report, now_ms)) {
        send_mode(esc, esc->config->mode);
    }
    if (boosted_timer_expired(&esc->registration_call, now_ms)) {
        call_for_registration(esc, now_ms);
    }
    boosted_esc_run_lights(esc, now_ms);

    /* The other timers can wait for the next ping, so they need no wake-up of their own. */
    uint32_t wait_ms = boosted_timer_sooner(&esc->ping, now_ms, BOOSTED_NEVER_MS);
    wait_ms = boosted_timer_sooner(&esc->mode_report, now_ms, wait_ms);
    wait_ms = boosted_timer_sooner(&esc->pairing_sign, now_ms, wait_ms);
    return boosted_timer_sooner(&esc->lights.heartbeat, now_ms, wait_ms);
}

static void on_settings(void *state, uint32_t now_ms)
{
    struct boosted_esc *esc = state;
    const bool running = esc->powered && !esc->powering_off.armed;

    if (esc->config->power && !running) {
        start(esc, esc->config, esc->host, now_ms);
    } else if (!esc->config->power && running) {
        boosted_timer_start(&esc->powering_off, now_ms, POWER_OFF_MS);
        if (esc->battery == BOOSTED_LATE_SRB) {
            send_mode(esc, BOOSTED_MODE_SHUTTING_DOWN);
        }
        log_info(esc, "ordering the battery off");
    } else if (running && esc->mode <= BOOSTED_MODE_HYPER && esc->mode != esc->config->mode) {
        send_mode(esc, esc->config->mode);
    }
}

static const char *const batteries[] = {"auto", "xrb", "srb_early", "srb_late", NULL};
static const char *const modes[] = {"beginner", "eco", "expert", "pro", "hyper", NULL};
static const char *const lightings[] = {"off", "on", "blink", "brake", NULL};

static void status(const void *state, const struct boosted_status *out)
{
    const struct boosted_esc *esc = state;
    const struct boosted_findings *findings = &esc->judge.findings;
    const bool heard = esc->judge.present.armed && esc->battery != BOOSTED_ANY_BATTERY;

    out->text(out->context, "state",
              esc->powering_off.armed ? "powering_off"
              : esc->powered          ? "on"
                                      : "off");
    out->text(out->context, "battery", heard ? batteries[esc->battery] : "none");
    out->flag(out->context, "registered", heard && esc->registered);
    out->flag(out->context, "pairing", esc->pairing.armed);
    out->text(out->context, "mode", modes[esc->config->mode]);
    out->count(out->context, "missing_messages", findings->missing_messages);
    out->count(out->context, "bad_lengths", findings->bad_lengths);
    out->count(out->context, "late_periods", findings->late_periods);
    out->count(out->context, "counter_gaps", findings->counter_gaps);
}

#define MEMBER(name) .offset = offsetof(struct boosted_esc_config, name)

static const struct boosted_setting settings[] = {
    {"battery", "the battery to expect", BOOSTED_SETTING_CHOICE, MEMBER(battery),
     .choices = batteries},
    {"serial", "serial number to report", BOOSTED_SETTING_SERIAL, MEMBER(serial)},
    {"version", "firmware version to report", BOOSTED_SETTING_VERSION, MEMBER(version)},
    {"mode", "ride mode", BOOSTED_SETTING_CHOICE, MEMBER(mode), .choices = modes, .live = true},
    {"lights", "what registered lights are told to do", BOOSTED_SETTING_CHOICE, MEMBER(lights),
     .choices = lightings, .live = true},
    {"power", "turning this off orders the battery off; on again is a fresh start",
     BOOSTED_SETTING_FLAG, MEMBER(power), .live = true},
    {.key = NULL},
};

static const struct boosted_esc_config defaults = {
    .serial = 0xDAC0FFEEUL,
    .version = {2, 3, 3},
    .mode = BOOSTED_MODE_EXPERT,
    .lights = BOOSTED_LIGHTS_ON,
    .power = true,
};

const struct boosted_profile boosted_esc_profile = {
    .abi = BOOSTED_PROFILE_ABI,
    .name = "esc",
    .summary = "plays the speed controller: keeps a battery awake, and judges it",
    .schema = {settings, &defaults, sizeof defaults},
    .state_size = sizeof(struct boosted_esc),
    .start = start,
    .on_frame = on_frame,
    .on_time = on_time,
    .on_settings = on_settings,
    .status = status,
};
