/* A model of the speed controller. What it accepts is no proof of what a real one accepts. */
#ifndef BOOSTED_ESC_H
#define BOOSTED_ESC_H

#include "boosted/codec.h"
#include "boosted/counter.h"

enum boosted_battery_type {
    BOOSTED_ANY_BATTERY,
    BOOSTED_XRB,
    BOOSTED_EARLY_SRB,
    BOOSTED_LATE_SRB
};

enum boosted_lighting {
    BOOSTED_LIGHTS_OFF,
    BOOSTED_LIGHTS_ON,
    BOOSTED_LIGHTS_BLINK,
    BOOSTED_LIGHTS_BRAKE
};

struct boosted_esc_config {
    uint32_t serial;
    uint8_t version[3];
    uint8_t battery; /* enum boosted_battery_type */
    uint8_t mode;    /* enum boosted_mode, up to hyper */
    uint8_t lights;  /* enum boosted_lighting */
    bool power;
};

extern const struct boosted_profile boosted_esc_profile;

/** What the ESC has held against the battery since it started. */
struct boosted_findings {
    uint32_t missing_messages;
    uint32_t bad_lengths;
    uint32_t late_periods;
    uint32_t counter_gaps; /* frames lost */
};

/** Watches a battery's frames. Only findings may be read. */
struct boosted_judge {
    struct boosted_findings findings;
    const struct boosted_host *host;
    struct boosted_counter_watch counter;
    struct boosted_timer present;
    struct boosted_timer hushed[3]; /* limits how often each kind of finding is logged */
    uint32_t seen_ms[BOOSTED_KIND_COUNT];
    uint8_t standing[BOOSTED_KIND_COUNT];
    bool shutting_down;
};

#define BOOSTED_ESC_LIGHTS 2U

/** The lights that have registered, in order. Private. */
struct boosted_esc_lights {
    struct boosted_timer heartbeat;
    uint32_t heartbeats;
    uint16_t serial[BOOSTED_ESC_LIGHTS];
    uint8_t kind[BOOSTED_ESC_LIGHTS];
    uint8_t count;
    uint8_t lighting; /* as last commanded */
};

/** The profile's state, for a host without a heap. Only judge.findings may be read. */
struct boosted_esc {
    const struct boosted_esc_config *config;
    const struct boosted_host *host;
    struct boosted_sender sender;
    struct boosted_receiver receiver;
    struct boosted_judge judge;
    struct boosted_esc_lights lights;
    struct boosted_timer ping;
    struct boosted_timer mode_report;
    struct boosted_timer registration_call;
    struct boosted_timer pairing;
    struct boosted_timer pairing_sign;
    struct boosted_timer powering_off;
    enum boosted_battery_type battery;
    uint8_t mode; /* as last reported */
    bool powered;
    bool called; /* an XRB has been asked to register */
    bool registered;
};

#endif
