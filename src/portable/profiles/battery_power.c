/* Switching a battery on and off, also by its button, its charger and its idle timeout. */
#include "battery.h"

#include <string.h>

#define SHUTDOWN_MS 200U
#define RIDDEN_MA (-1000)

void boosted_battery_postpone_idle_shutdown(struct boosted_battery *battery, uint32_t now_ms)
{
    if (battery->config->idle_off_s > 0) {
        boosted_timer_start(&battery->life.idle, now_ms,
                            (uint32_t)battery->config->idle_off_s * 1000);
    } else {
        boosted_timer_stop(&battery->life.idle);
    }
}

void boosted_battery_power_on(struct boosted_battery *battery, const char *why, uint32_t now_ms)
{
    memset(&battery->life, 0, sizeof battery->life);
    battery->phase = BOOSTED_BATTERY_ON;
    battery->life.woke_on_charger = battery->host->pack->charger_connected;
    boosted_battery_start_schedule(battery, now_ms);
    boosted_battery_postpone_idle_shutdown(battery, now_ms);
    battery_log(battery, "on: ", why);
}

void boosted_battery_shut_down(struct boosted_battery *battery, enum boosted_power_state cause,
                               const char *why)
{
    if (battery->phase == BOOSTED_BATTERY_ON) {
        battery->phase = BOOSTED_BATTERY_SHUTTING_DOWN;
        battery->life.power_state = (uint8_t)cause;
        battery->life.countdown_ms = SHUTDOWN_MS;
        battery_log(battery, "shutting down: ", why);
    }
}

void boosted_battery_run_idle_timer(struct boosted_battery *battery, uint32_t now_ms)
{
    if (boosted_timer_expired(&battery->life.idle, now_ms)) {
        boosted_battery_shut_down(battery, BOOSTED_POWER_OFF_BY_ESC,
                                  "no ESC pings it (see idle_off_s)");
    }
}

void boosted_battery_follow_gestures(struct boosted_battery *battery, uint32_t now_ms)
{
    enum boosted_gesture gesture;

    while ((gesture = boosted_button_poll(&battery->button, now_ms)) != BOOSTED_GESTURE_NONE) {
        if (battery->press_woke_it && gesture > BOOSTED_GESTURE_HELD_200_MS) {
            continue; /* the press that woke the battery is not counted, and cannot switch it off */
        }
        battery->model->gesture_made(battery, gesture);
        if (gesture == BOOSTED_GESTURE_HELD_2_S) {
            boosted_battery_shut_down(battery, BOOSTED_POWER_OFF_BY_BUTTON, "the button was held");
        }
    }
}

void boosted_battery_on_button(void *state, bool down, uint32_t now_ms)
{
    struct boosted_battery *battery = state;

    boosted_battery_follow_gestures(battery, now_ms);
    if (!boosted_button_move(&battery->button, down, now_ms)) {
        return;
    }
    if (down) {
        const bool wakes = battery->phase == BOOSTED_BATTERY_OFF;

        if (wakes || battery->press_woke_it) {
            battery->button.presses = 0;
        }
        battery->press_woke_it = wakes;
        if (wakes) {
            boosted_battery_power_on(battery, "the button was pressed", now_ms);
        }
    }
    if (battery->model->button_moved) {
        battery->model->button_moved(battery, now_ms);
    }
}

void boosted_battery_follow_charger(struct boosted_battery *battery, uint32_t now_ms)
{
    const struct boosted_pack *pack = battery->host->pack;
    const bool connected = pack->charger_connected;
    const bool changed = connected != battery->charger_connected;

    battery->charger_connected = connected;
    if (changed && connected) {
        if (battery->phase != BOOSTED_BATTERY_ON) {
            boosted_battery_power_on(battery, "a charger was plugged in", now_ms);
        }
        if (battery->model->charging_began) {
            battery->model->charging_began(battery);
        }
    } else if (changed && !battery->life.esc_present.armed) {
        boosted_battery_shut_down(battery, BOOSTED_POWER_OFF_BY_CHARGER,
                                  "the charger was unplugged");
    }
    /* A real pack that is being ridden is not idle, even if the ESC's pings do not get through. */
    if (connected || (pack->origin == BOOSTED_PACK_LIVE && pack->current_ma < RIDDEN_MA)) {
        boosted_battery_postpone_idle_shutdown(battery, now_ms);
    }
}
