/* The extended-range battery: its identity and its button codes. */
#include "battery.h"

#define MAX_COUNTED_PRESSES 5U

static void send_code(struct boosted_battery *battery, unsigned code)
{
    struct boosted_message message;

    boosted_message_init(&message, BOOSTED_XRB_BUTTON);
    boosted_message_set(&message, BOOSTED_XRB_BUTTON_CODE, code);
    boosted_send(&battery->sender, &message);
}

static void button_moved(struct boosted_battery *battery, uint32_t now_ms)
{
    const struct boosted_button *button = &battery->button;

    (void)now_ms;
    send_code(battery, button->down ? BOOSTED_XRB_DOWN : BOOSTED_XRB_UP);
    if (!button->down && !battery->press_woke_it && button->held >= BOOSTED_GESTURE_HELD_500_MS) {
        send_code(battery, BOOSTED_XRB_WAS_HELD_500_MS +
                               (unsigned)(button->held - BOOSTED_GESTURE_HELD_500_MS));
    }
}

static void gesture_made(struct boosted_battery *battery, enum boosted_gesture gesture)
{
    if (gesture != BOOSTED_GESTURE_PRESSES) {
        send_code(battery,
                  BOOSTED_XRB_HELD_200_MS + (unsigned)(gesture - BOOSTED_GESTURE_HELD_200_MS));
    } else if (battery->button.presses <= MAX_COUNTED_PRESSES) {
        send_code(battery, BOOSTED_XRB_ONE_PRESS + (battery->button.presses - 1U));
    }
}

static void charging_began(struct boosted_battery *battery)
{
    send_code(battery, BOOSTED_XRB_CHARGING);
}

static const struct boosted_battery_model model = {
    .design = &boosted_xrb_design,
    .build = "90840",
    .version = {2, 5, 1},
    .serial_suffix = 0x41018D57UL,
    .cell_max_mv = 4225,
    .cell_min_mv = 2500,
    .is_xrb = true,
    .button_moved = button_moved,
    .gesture_made = gesture_made,
    .charging_began = charging_began,
};

static void start(void *state, const void *config, const struct boosted_host *host, uint32_t now_ms)
{
    boosted_battery_start(state, &model, config, host, now_ms);
}

static const struct boosted_setting settings[] = {BATTERY_SETTINGS, {.key = NULL}};

static const struct boosted_battery_config defaults = {
    .serial = 0x0B0057EDUL,
    .version = {2, 5, 1},
    .idle_off_s = 600,
    .wake_on_esc = true,
};

const struct boosted_profile boosted_xrb_profile = {
    BATTERY_OPERATIONS,
    .name = "xrb",
    .summary = "emulates the extended-range battery",
    .schema = {settings, &defaults, sizeof defaults},
    .pack_design = &boosted_xrb_design,
    .start = start,
};
