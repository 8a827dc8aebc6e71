/* What a battery does about the ESC: it notices it come and go, registers, and obeys it. */
#include "battery.h"

#define ESC_SILENCE_MS 1000U /* ten pings */
#define ESC_START_MS 1000U   /* its start frames all fall within this */

void boosted_battery_resume(struct boosted_battery *battery, uint32_t now_ms)
{
    struct boosted_battery_life *life = &battery->life;

    boosted_timer_stop(&life->announce);
    boosted_timer_stop(&life->settling);
    boosted_timer_start(&life->esc_present, now_ms, ESC_SILENCE_MS);
    life->readings_valid = life->esc_heard = life->registered = true;
}

/* An ESC that has just appeared has missed the announcement, so it is sent again. */
static void track_esc_presence(struct boosted_battery *battery, bool starting, uint32_t now_ms)
{
    struct boosted_battery_life *life = &battery->life;

    if (!life->esc_heard) {
        boosted_battery_begin_announcing(battery, life->rounds_owed > 0 ? life->rounds_owed : 1,
                                         now_ms);
        boosted_timer_start(&life->esc_starting, now_ms, ESC_START_MS);
        battery_log(battery, "the ESC is here", "");
    } else if (!life->esc_present.armed || (starting && !life->esc_starting.armed)) {
        boosted_battery_begin_announcing(battery, BATTERY_ANNOUNCE_ROUNDS, now_ms);
        if (life->readings_valid) {
            boosted_battery_begin_standby(battery, now_ms);
        }
        boosted_timer_start(&life->esc_starting, now_ms, ESC_START_MS);
        battery_log(battery, starting ? "the ESC has restarted" : "the ESC is back", "");
    }
    /* An ESC that was only silent will not call for registration again, so only a start ends it. */
    if (starting) {
        life->registered = false;
    }
    life->esc_heard = true;
    boosted_timer_start(&life->esc_present, now_ms, ESC_SILENCE_MS);
}

static void handle_ping(struct boosted_battery *battery, uint32_t order, uint32_t now_ms)
{
    boosted_battery_postpone_idle_shutdown(battery, now_ms);
    if ((order == BOOSTED_ORDER_POWER_OFF || order == BOOSTED_ORDER_IDLE_POWER_OFF) &&
        (battery->life.registered || !battery->model->is_xrb)) {
        boosted_battery_shut_down(battery, BOOSTED_POWER_OFF_BY_ESC, "the ESC ordered it");
    }
}

static void follow_mode(struct boosted_battery *battery, uint8_t mode)
{
    const bool pairing_began = mode == BOOSTED_MODE_PAIRING && battery->life.mode != mode;

    battery->life.mode = mode;
    if (pairing_began) {
        battery_log(battery, "the ESC is pairing", "");
        if (battery->model->pairing_began) {
            battery->model->pairing_began(battery);
        }
    }
}

static void follow_light(struct boosted_battery *battery, const struct boosted_message *command,
                         uint32_t now_ms)
{
    struct boosted_battery_life *life = &battery->life;

    life->light_colour = (uint8_t)boosted_message_get(command, BOOSTED_BUTTON_LIGHT_COLOUR);
    boosted_timer_start(&life->light, now_ms,
                        boosted_message_get(command, BOOSTED_BUTTON_LIGHT_DURATION_MS));
    /* In the early dialect, this colour is the only sign of pairing. */
    follow_mode(battery, life->light_colour == BOOSTED_COLOUR_BREATHING_BLUE
                             ? BOOSTED_MODE_PAIRING
                             : BOOSTED_MODE_LEFT_PAIRING);
}

static void handle_message(struct boosted_battery *battery, const struct boosted_message *message,
                           uint32_t now_ms)
{
    switch (message->kind) {
    case BOOSTED_ESC_PING:
        handle_ping(battery, boosted_message_get(message, BOOSTED_ESC_PING_ORDER), now_ms);
        break;
    case BOOSTED_REGISTRATION_CALL:
        if (battery->model->is_xrb) {
            boosted_battery_send(battery, BOOSTED_REGISTRATION, now_ms);
            battery->life.registered = true;
            battery_log(battery, "registered with the ESC", "");
        }
        break;
    case BOOSTED_RIDE_MODE:
        follow_mode(battery, (uint8_t)boosted_message_get(message, BOOSTED_RIDE_MODE_MODE));
        break;
    case BOOSTED_BUTTON_LIGHT:
        follow_light(battery, message, now_ms);
        break;
    default:
        break;
    }
}

void boosted_battery_take_esc_message(struct boosted_battery *battery,
                                      const struct boosted_message *message, uint32_t now_ms)
{
    const bool starting = message->kind == BOOSTED_ESC_UP || message->kind == BOOSTED_ESC_VERSION;

    if (starting && battery->phase != BOOSTED_BATTERY_ON && battery->config->wake_on_esc) {
        boosted_battery_power_on(battery, "an ESC started", now_ms);
    }
    if (battery->phase == BOOSTED_BATTERY_ON) {
        track_esc_presence(battery, starting, now_ms);
        handle_message(battery, message, now_ms);
    }
}

void boosted_battery_run_esc_timers(struct boosted_battery *battery, uint32_t now_ms)
{
    struct boosted_battery_life *life = &battery->life;

    boosted_timer_expired(&life->esc_starting, now_ms);
    if (boosted_timer_expired(&life->light, now_ms)) {
        life->light_colour = BOOSTED_COLOUR_GREEN;
        follow_mode(battery, BOOSTED_MODE_LEFT_PAIRING);
    }
    if (boosted_timer_expired(&life->esc_present, now_ms)) {
        battery_log(battery, "the ESC has gone quiet", "");
    }
}
