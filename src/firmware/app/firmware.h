/* The battery's own program: the manager and a battery profile, with power, button and lights. */
#ifndef FIRMWARE_FIRMWARE_H
#define FIRMWARE_FIRMWARE_H

#include "boosted/battery.h"
#include "inputs.h"
#include "lights.h"
#include "portable/bms/manager.h"
#include "service_links.h"
#include "uart_log.h"

#define FIRMWARE_VERSION 0, 2, 0

enum firmware_battery {
    FIRMWARE_XRB,
    FIRMWARE_SRB,
    FIRMWARE_SRB_LATE
};

struct firmware_options {
    enum firmware_battery battery;
    uint32_t serial;     /* 0 is the profile's own */
    uint8_t thermistors; /* bit 0 is TS1 */
    bool fet_sensors;
};

/**
 * Kept in RAM that a reset does not clear, so it holds noise after a power-up. An update reads what
 * the version before it left, so the layout is fixed.
 */
struct firmware_retained {
    uint8_t crashes;
    uint8_t limp;
    uint16_t capacity_mah; /* 0 until the gauge has run */
    uint16_t soc_centi_percent;
    uint16_t checksum;
};

enum long_gesture {
    GESTURE_NONE,
    GESTURE_LIMP,
    GESTURE_UNLATCH,
    GESTURE_FORGET_KEY
};

struct gestures {
    struct boosted_button button; /* at the stock pace, for the one press that enrols */
    struct boosted_timer gap;     /* the count ends with it */
    uint8_t presses;
};

enum firmware_phase {
    FIRMWARE_AWAKE,
    FIRMWARE_ASLEEP, /* it has released the power latch, but something still powers it */
    FIRMWARE_HALTED  /* likewise after too many crashes; a charger does not wake it */
};

struct firmware {
    const struct board *board;
    struct firmware_options options;
    struct firmware_retained *retained;
    enum firmware_phase phase;
    uint32_t now_ms;
    struct uart_log log;
    struct inputs inputs;
    struct light_driver light_driver;
    struct boosted_timer light_frame;
    uint32_t animation_start_ms;
    bool shown_on_charger;

    struct boosted_limits limits;
    struct bms_config bms_config;
    struct bms bms;
    struct boosted_timer manager_step;
    struct boosted_timer boot_pulse;
    struct boosted_timer startup_timeout;
    struct boosted_timer power_off_delay;
    struct boosted_timer ship_retry; /* while asleep, in case the monitor chip is still awake */
    struct boosted_timer crash_free; /* clears the count of crashes */
    struct boosted_timer report_tick;
    enum output_request output_request;
    bool output_held_off; /* by the owner, while the battery stays on */
    bool restarted;       /* on purpose, so it stays awake even with its output off */
    bool precharge_fully;
    bool pushed;
    bool has_drained; /* since the output was last on, so a voltage on it is a push */
    struct boosted_timer empty_off;
    struct gestures gestures;
    bool service_started;
    uint16_t known_requests;
    struct service service;
    struct service_links links;

    const struct boosted_profile *profile;
    struct boosted_battery_config battery_config;
    struct boosted_host host;
    struct boosted_pack reported;
    struct boosted_battery battery;
    bool profile_started;
};

/**
 * @p board and @p retained must outlive @p firmware, which must not move. The caller has already
 * raised the power latch.
 */
void firmware_start(struct firmware *firmware, const struct board *board,
                    const struct firmware_options *options, struct firmware_retained *retained,
                    enum board_start cause, uint32_t now_ms);

/** Call it at least every millisecond. Four times a second it takes about 12 ms, for I2C. */
void firmware_step(struct firmware *firmware, uint32_t now_ms);

/* The rest is for the firmware's own files. */

void firmware_retain(struct firmware *firmware, unsigned crashes, bool limp);

/* gestures.c */
void firmware_follow_gestures(struct firmware *firmware, bool button_moved);
/** What the presses so far would do, if no more came. */
enum long_gesture firmware_long_gesture(const struct firmware *firmware);

/* output.c */
void firmware_switch_on(struct firmware *firmware);
/** Sets pushed, at every step. The other two are for each step of the manager. */
void firmware_watch_wheel(struct firmware *firmware);
void firmware_answer_push(struct firmware *firmware);
void firmware_follow_idleness(struct firmware *firmware);

/* service_host.c */
void firmware_start_service(struct firmware *firmware);
/** It can take a third of a second, so nobody may be riding. */
void firmware_save(struct firmware *firmware);

/* can_profile.c */
uint32_t firmware_serial(const struct firmware_options *options);
void firmware_start_profile(struct firmware *firmware, bool in_mid_ride);
/** Call it after each step of the manager. */
void firmware_update_profile(struct firmware *firmware);

/* display.c */
void firmware_log(struct firmware *firmware, const char *line);
void firmware_log_at_level(void *firmware, enum boosted_log_level level, const char *line);
void firmware_run_lights(struct firmware *firmware);
void firmware_report(struct firmware *firmware);

#endif
