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

enum light_mood {
    MOOD_DARK,
    MOOD_NORMAL,
    MOOD_CHARGING,
    MOOD_FULL,
    MOOD_LIMP,
    MOOD_FAULT
};

struct light_scene {
    enum light_mood mood;
    bool starting;
    bool on_charger;
    uint8_t soc_percent;
    uint16_t spread_mv;
    uint32_t age_ms; /* since the start, or since the charger came */
};

void firmware_draw_lights(const struct light_scene *scene, uint8_t brightness[LIGHT_COUNT]);

/** The TLC59108. All zeros is a start. */
struct light_driver {
    uint8_t stage;
    uint8_t unrefreshed;
    uint8_t shown[LIGHT_COUNT];
};

/** Call it every 20 ms or so. A driver that does not answer is reset, and costs one transfer. */
void firmware_show_lights(struct light_driver *driver, const struct board *board,
                          const uint8_t brightness[LIGHT_COUNT]);

#endif
