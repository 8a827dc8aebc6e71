/*
 * What xrb.c and srb.c share. Each file calls only those after it: battery.c, battery_esc.c,
 * battery_power.c, battery_schedule.c, and then battery_messages.c and console.c.
 */
#ifndef PORTABLE_PROFILES_BATTERY_H
#define PORTABLE_PROFILES_BATTERY_H

#include "boosted/battery.h"
#include "portable/core/line.h"

#define BATTERY_ANNOUNCE_ROUNDS 11U /* the fewest that a real ESC is known to accept */
#define BATTERY_BRAKING_RAMP_MS 10000U

#define SRB_CELL_MAX_MV 4050
#define SRB_CELL_MIN_MV 2250

/* All that differs between the batteries. */
struct boosted_battery_model {
    const struct boosted_pack_design *design;
    const char *build;
    uint8_t version[3];          /* unless the settings give one */
    uint32_t fixed_discharge_ma; /* its limit for a fixed pack; 0 is the pack's own */

    uint32_t serial_suffix; /* its meaning is unknown; it is the same in every pack seen */
    uint16_t cell_max_mv;
    uint16_t cell_min_mv;
    bool early;
    bool is_xrb; /* registers, and sends the messages that only an XRB has */

    void (*gesture_made)(struct boosted_battery *battery, enum boosted_gesture gesture);
    /* These three are optional. */
    void (*button_moved)(struct boosted_battery *battery, uint32_t now_ms);
    void (*pairing_began)(struct boosted_battery *battery);
    void (*charging_began)(struct boosted_battery *battery);
};

static inline void battery_log(const struct boosted_battery *battery, const char *what,
                               const char *why)
{
    LOG_JOINED(battery->host, BOOSTED_LOG_INFO, what, why);
}

/* battery.c */
void boosted_battery_start(struct boosted_battery *battery,
                           const struct boosted_battery_model *model,
                           const struct boosted_battery_config *config,
                           const struct boosted_host *host, uint32_t now_ms);
void boosted_battery_on_frame(void *state, const struct boosted_frame *frame, uint32_t now_ms);
uint32_t boosted_battery_on_time(void *state, uint32_t now_ms);
void boosted_battery_on_settings(void *state, uint32_t now_ms);
void boosted_battery_status(const void *state, const struct boosted_status *status);

/* battery_esc.c */
void boosted_battery_take_esc_message(struct boosted_battery *battery,
                                      const struct boosted_message *message, uint32_t now_ms);
void boosted_battery_run_esc_timers(struct boosted_battery *battery, uint32_t now_ms);

/* battery_power.c */
void boosted_battery_power_on(struct boosted_battery *battery, const char *why, uint32_t now_ms);
/** Starts the countdown in power_state. The schedule switches the battery off when that ends. */
void boosted_battery_shut_down(struct boosted_battery *battery, enum boosted_power_state cause,
                               const char *why);
void boosted_battery_postpone_idle_shutdown(struct boosted_battery *battery, uint32_t now_ms);
void boosted_battery_run_idle_timer(struct boosted_battery *battery, uint32_t now_ms);
void boosted_battery_on_button(void *state, bool down, uint32_t now_ms);
void boosted_battery_follow_gestures(struct boosted_battery *battery, uint32_t now_ms);
void boosted_battery_follow_charger(struct boosted_battery *battery, uint32_t now_ms);

/* battery_schedule.c */
void boosted_battery_start_schedule(struct boosted_battery *battery, uint32_t now_ms);
void boosted_battery_begin_announcing(struct boosted_battery *battery, uint8_t rounds,
                                      uint32_t now_ms);
void boosted_battery_begin_standby(struct boosted_battery *battery, uint32_t now_ms);
/** Straight after a start: reports the pack's values at once. */
void boosted_battery_skip_settling(struct boosted_battery *battery);
void boosted_battery_run_schedule(struct boosted_battery *battery, uint32_t now_ms);
/** The time until the next message is due, or @p wait_ms if that is less. */
uint32_t boosted_battery_schedule_sooner(const struct boosted_battery *battery, uint32_t now_ms,
                                         uint32_t wait_ms);

/* battery_messages.c */
/** Sends the message of @p kind with the battery's identity and present readings. */
void boosted_battery_send(struct boosted_battery *battery, enum boosted_kind kind, uint32_t now_ms);

/* console.c */
/** Takes a diagnostic tool's message. Returns true if it asks for a restart. */
bool boosted_console_take(struct boosted_battery *battery, const struct boosted_message *message,
                          enum boosted_segment segment, uint32_t now_ms);
void boosted_console_run(struct boosted_battery *battery, uint32_t now_ms);

/* clang-format off */
#define BATTERY_MEMBER(name) .offset = offsetof(struct boosted_battery_config, name)
#define BATTERY_SETTINGS \
    {"serial", "serial number to report", BOOSTED_SETTING_SERIAL, BATTERY_MEMBER(serial)}, \
    {"version", "firmware version to report; 0.0.0 is that of a real one", \
     BOOSTED_SETTING_VERSION, BATTERY_MEMBER(version)}, \
    {"idle_off_s", "shut down after this long without an ESC ping; 0 never does", \
     BOOSTED_SETTING_NUMBER, BATTERY_MEMBER(idle_off_s), .max = 86400, .live = true}, \
    {"wake_on_esc", "after a shutdown, wake when an ESC starts", \
     BOOSTED_SETTING_FLAG, BATTERY_MEMBER(wake_on_esc), .live = true}

#define BATTERY_OPERATIONS \
    .abi = BOOSTED_PROFILE_ABI, .state_size = sizeof(struct boosted_battery), \
    .on_frame = boosted_battery_on_frame, .on_time = boosted_battery_on_time, \
    .on_button = boosted_battery_on_button, .on_settings = boosted_battery_on_settings, \
    .status = boosted_battery_status
/* clang-format on */

#endif
