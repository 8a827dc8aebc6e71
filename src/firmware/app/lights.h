/* The five bar lights and the button's colour. */
#ifndef FIRMWARE_LIGHTS_H
#define FIRMWARE_LIGHTS_H

#include "board.h"

/* In the order of the driver's channels. */
enum {
    LIGHT_SEGMENTS = 5,
    LIGHT_RED = LIGHT_SEGMENTS,
    LIGHT_GREEN,
    LIGHT_BLUE,
    LIGHT_COUNT
};

enum light_pattern {
    PATTERN_DARK,
    PATTERN_NORMAL,
    PATTERN_CHARGING,
    PATTERN_FULL,
    PATTERN_LIMP,
    PATTERN_FAULT,
    PATTERN_ENROLLING
};

struct light_state {
    enum light_pattern pattern;
    bool starting;
    bool on_charger;
    uint8_t soc_percent;
    uint16_t spread_mv;
    uint32_t age_ms; /* since the start, or since the charger came */
    uint8_t presses; /* of a gesture that is being counted, or 0 */
    bool draining;   /* the output is off, and still has a voltage */
};

void lights_draw(const struct light_state *state, uint8_t brightness[LIGHT_COUNT]);

/** The state of the TLC59108 LED driver. Start it as all zeros. */
struct light_driver {
    uint8_t stage;
    uint8_t calls_since_refresh;
    uint8_t shown[LIGHT_COUNT];
};

/** Call it about every 20 ms. A driver that does not answer is reset after one failed transfer. */
void lights_show(struct light_driver *driver, const struct board *board,
                 const uint8_t brightness[LIGHT_COUNT]);

#endif
