/* A Boosted Beams light on the accessory bus. */
#ifndef BOOSTED_BEAMS_H
#define BOOSTED_BEAMS_H

#include "boosted/codec.h"

enum boosted_beams_address {
    BOOSTED_BEAMS_ADDRESS_AUTO,
    BOOSTED_BEAMS_ADDRESS_0,
    BOOSTED_BEAMS_ADDRESS_1
};

struct boosted_beams_config {
    uint32_t serial; /* 16 bits */
    uint8_t kind;    /* enum boosted_light */
    uint8_t address; /* enum boosted_beams_address */
};

extern const struct boosted_profile boosted_beams_profile;

/** The profile's state. A host that drives a lamp reads the first three members only. */
struct boosted_beams {
    bool lit;
    bool blinking;
    uint8_t brightness;

    uint8_t address;
    bool registration_sent;
    const struct boosted_beams_config *config;
    const struct boosted_host *host;
    struct boosted_sender sender;
    struct boosted_receiver receiver;
    struct boosted_timer registration;
    struct boosted_timer just_started;
    struct boosted_timer we_registered;
    struct boosted_timer other_light_registered;
    struct boosted_timer esc_present;
};

#endif
