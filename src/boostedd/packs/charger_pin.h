/* An input pin that is active while a charger is plugged in. */
#ifndef BOOSTEDD_PACKS_CHARGER_PIN_H
#define BOOSTEDD_PACKS_CHARGER_PIN_H

#include "boostedd/pins/gpio_line.h"
#include "portable/bms/guard/guard.h"

enum charger_bias {
    CHARGER_BIAS_AUTO, /* towards the inactive level, so that a broken wire keeps the brakes */
    CHARGER_BIAS_NONE,
    CHARGER_BIAS_PULL_UP,
    CHARGER_BIAS_PULL_DOWN
};

extern const char *const charger_bias_names[];

struct charger_wiring {
    const char *gpio; /* as gpio_place_parse() takes it; NULL if there is no such pin */
    bool active_low;
    uint8_t bias; /* enum charger_bias */
};

struct charger_pin {
    const char *subject;
    char gpio[GPIO_MAX_NAME_SIZE];
    uint64_t line_flags;
    int line_fd;
    enum charger_input debounced;
    enum charger_input last_reading;
    unsigned equal_readings;
    bool warned;
};

/** Touches no hardware. @p subject is for the log, and must outlive it. */
void charger_pin_init(struct charger_pin *pin, const struct charger_wiring *wiring,
                      const char *subject);

/**
 * Call it once in each step. May block. It is CHARGER_UNKNOWN without a pin, until the first
 * readings agree, and while the pin cannot be read. That is logged once, and each call tries again.
 */
enum charger_input charger_pin_read(struct charger_pin *pin);

void charger_pin_close(struct charger_pin *pin);

#endif
