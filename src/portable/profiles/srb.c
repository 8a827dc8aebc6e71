/* The standard-range battery, in both dialects: its identity and its button codes. */
#include "battery.h"

#define PAIRING_PRESSES 5U /* also the highest count that is reported */
#define PAIRING_ACKNOWLEDGED 0x0EU

static void send_late_code(struct boosted_battery *battery, unsigned code)
{
    struct boosted_message message;

    boosted_message_init(&message, BOOSTED_SRB_BUTTON);
    boosted_message_set(&message, BOOSTED_SRB_BUTTON_CODE, code);
    boosted_message_set(&message, BOOSTED_SRB_BUTTON_PAIRING_ACKNOWLEDGED,
                        battery->life.mode == BOOSTED_MODE_PAIRING ? PAIRING_ACKNOWLEDGED : 0);
    boosted_send(&battery->sender, &message);
}

static void late_button_moved(struct boosted_battery *battery, uint32_t now_ms)
{
    const struct boosted_button *button = &battery->button;
    const uint32_t held_ms = now_ms - button->down_ms;

    if (button->down) {
        send_late_code(battery, BOOSTED_SRB_DOWN);
    } else if (!battery->press_woke_it && button->held >= BOOSTED_GESTURE_HELD_500_MS) {
        send_late_code(battery, held_ms < 1500   ? BOOSTED_SRB_WAS_HELD_UNDER_1500_MS
                                : held_ms < 2000 ? BOOSTED_SRB_WAS_HELD_UNDER_2_S
                                                 : BOOSTED_SRB_WAS_HELD_LONGER);
    }
}

static void late_gesture_made(struct boosted_battery *battery, enum boosted_gesture gesture)
{
    if (gesture == BOOSTED_GESTURE_PRESSES) {
        if (battery->button.presses <= PAIRING_PRESSES) {
            send_late_code(battery, battery->button.presses);
        }
    } else if (gesture >= BOOSTED_GESTURE_HELD_500_MS) {
        send_late_code(battery, BOOSTED_SRB_HELD_UNDER_1_S +
                                    (unsigned)(gesture - BOOSTED_GESTURE_HELD_500_MS));
    }
}

static void late_pairing_began(struct boosted_battery *battery)
{
    send_late_code(battery, BOOSTED_SRB_FIVE_PRESSES);
}

static void early_gesture_made(struct boosted_battery *battery, enum boosted_gesture gesture)
{
    const uint8_t presses = battery->button.presses;
    struct boosted_message message;

    if (gesture == BOOSTED_GESTURE_PRESSES && presses <= PAIRING_PRESSES) {
        boosted_message_init(&message, BOOSTED_EARLY_BUTTON);
        boosted_message_set(&message, BOOSTED_EARLY_BUTTON_PRESSES, presses);
        if (presses == PAIRING_PRESSES) {
            boosted_message_set(&message, BOOSTED_EARLY_BUTTON_REQUEST,
                                BOOSTED_EARLY_START_PAIRING);
        }
        boosted_send(&battery->sender, &message);
    }
}

#define SRB_IDENTITY                                                                \
    .design = &boosted_srb_design, .build = "3f451", .serial_suffix = 0x01018AF7UL, \
    .cell_max_mv = SRB_CELL_MAX_MV, .cell_min_mv = SRB_CELL_MIN_MV

static const struct boosted_battery_model models[] = {
    [BOOSTED_DIALECT_EARLY] = {SRB_IDENTITY, .early = true, .version = {1, 4, 1},
                               .gesture_made = early_gesture_made},
    [BOOSTED_DIALECT_LATE] = {SRB_IDENTITY, .version = {1, 6, 3}, .fixed_discharge_ma = 50000UL,
                              .button_moved = late_button_moved, .gesture_made = late_gesture_made,
                              .pairing_began = late_pairing_began},
};

static void start(void *state, const void *config, const struct boosted_host *host, uint32_t now_ms)
{
    const struct boosted_battery_config *settings = config;

    boosted_battery_start(state, &models[settings->dialect], settings, host, now_ms);
}

static const char *const dialects[] = {"early", "late", NULL};

static const struct boosted_setting settings[] = {
    {"dialect", "early is firmware 1.4.1; late shares the XRB's identifiers",
     BOOSTED_SETTING_CHOICE, BATTERY_MEMBER(dialect), .choices = dialects},
    BATTERY_SETTINGS,
    {.key = NULL},
};

static const struct boosted_battery_config defaults = {
    .serial = 0x00C0FFEEUL,
    .dialect = BOOSTED_DIALECT_EARLY,
    .idle_off_s = 600,
    .wake_on_esc = true,
};

const struct boosted_profile boosted_srb_profile = {
    BATTERY_OPERATIONS,
    .name = "srb",
    .summary = "emulates the standard-range battery",
    .schema = {settings, &defaults, sizeof defaults},
    .pack_design = &boosted_srb_design,
    .start = start,
};
