/* The two battery emulators. They report the pack that their host supplies. */
#ifndef BOOSTED_BATTERY_H
#define BOOSTED_BATTERY_H

#include "boosted/button.h"
#include "boosted/codec.h"

enum boosted_dialect {
    BOOSTED_DIALECT_EARLY, /* SRB firmware 1.4.1: fixed identifiers */
    BOOSTED_DIALECT_LATE
};

struct boosted_battery_config {
    uint32_t serial;
    uint8_t version[3];
    uint8_t dialect;    /* enum boosted_dialect; the SRB's only */
    int32_t idle_off_s; /* 0 stays on without an ESC */
    bool wake_on_esc;
};

extern const struct boosted_profile boosted_xrb_profile;
extern const struct boosted_profile boosted_srb_profile;

enum boosted_battery_phase {
    BOOSTED_BATTERY_OFF,
    BOOSTED_BATTERY_ON,
    BOOSTED_BATTERY_SHUTTING_DOWN
};

#define BOOSTED_BATTERY_PERIODIC_COUNT 10U

#define BOOSTED_CONSOLE_LINE_SIZE 32U

/** The XRB's service console. Private. */
struct boosted_console {
    struct boosted_timer listing;
    struct boosted_timer overtaking;
    struct boosted_message overtaker; /* a command's last part that came before its first */
    char line[BOOSTED_CONSOLE_LINE_SIZE];
    uint8_t len;
    uint8_t next_cell;
    bool routed;
};

/** What a battery forgets when it shuts down. Private. */
struct boosted_battery_life {
    struct boosted_timer periodic[BOOSTED_BATTERY_PERIODIC_COUNT];
    struct boosted_timer announce;
    struct boosted_timer settling; /* readings are not valid yet */
    struct boosted_timer standby;
    struct boosted_timer braking_ramp;
    struct boosted_timer idle;
    struct boosted_timer esc_present;
    struct boosted_timer esc_starting;
    struct boosted_timer light;
    struct boosted_console console;
    uint32_t uptime_s;
    uint16_t countdown_ms;
    uint8_t rounds_owed;
    uint8_t standbys_owed;
    uint8_t tick_ms;
    uint8_t power_state;  /* enum boosted_power_state */
    uint8_t mode;         /* enum boosted_mode */
    uint8_t light_colour; /* enum boosted_colour */
    bool countdown_ended;
    bool readings_valid;
    bool esc_heard;
    bool registered;
    bool woke_on_charger;
};

/** The state of either profile, for a host without a heap. Only phase may be read. */
struct boosted_battery {
    enum boosted_battery_phase phase;
    const struct boosted_battery_model *model;
    const struct boosted_battery_config *config;
    const struct boosted_host *host;
    struct boosted_sender sender;
    struct boosted_receiver receiver;
    struct boosted_button button;
    struct boosted_battery_life life;
    uint32_t short_frames;
    bool charger_connected;
    bool press_woke_it;
};

/**
 * Straight after a start, when only the host has restarted and the ESC has ridden on: skips the
 * announcing and the half second without limits, and counts as registered.
 */
void boosted_battery_resume(struct boosted_battery *battery, uint32_t now_ms);

#endif
