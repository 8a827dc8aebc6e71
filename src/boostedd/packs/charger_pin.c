#include "boostedd/packs/charger_pin.h"

#include "lib/support/append.h"
#include "lib/support/log.h"

#include <unistd.h>

#define DEBOUNCE_READINGS 3 /* half a second from the first to the last */

const char *const charger_bias_names[] = {"auto", "none", "pull_up", "pull_down", NULL};

static uint64_t bias_flag(const struct charger_wiring *wiring)
{
    if (wiring->bias == CHARGER_BIAS_NONE) {
        return GPIO_V2_LINE_FLAG_BIAS_DISABLED;
    }
    const bool pull_up = wiring->bias == CHARGER_BIAS_AUTO ? wiring->active_low
                                                           : wiring->bias == CHARGER_BIAS_PULL_UP;
    return pull_up ? GPIO_V2_LINE_FLAG_BIAS_PULL_UP : GPIO_V2_LINE_FLAG_BIAS_PULL_DOWN;
}

void charger_pin_init(struct charger_pin *pin, const struct charger_wiring *wiring,
                      const char *subject)
{
    *pin = (struct charger_pin){
        .subject = subject,
        .line_flags = bias_flag(wiring) | (wiring->active_low ? GPIO_V2_LINE_FLAG_ACTIVE_LOW : 0),
        .line_fd = -1,
        .debounced = CHARGER_UNKNOWN,
    };
    append(pin->gpio, sizeof pin->gpio, "%s", wiring->gpio ? wiring->gpio : "");
}

static enum charger_input read_line(struct charger_pin *pin, struct error *error)
{
    struct gpio_place place;
    bool active;

    if (pin->line_fd < 0 && gpio_place_parse(pin->gpio, &place, error)) {
        pin->line_fd = gpio_line_claim_input(&place, pin->line_flags, error);
    }
    if (pin->line_fd < 0 || !gpio_line_get(pin->line_fd, &active, error)) {
        charger_pin_close(pin); /* its chip may come back as another device */
        return CHARGER_UNKNOWN;
    }
    return active ? CHARGER_PRESENT : CHARGER_ABSENT;
}

enum charger_input charger_pin_read(struct charger_pin *pin)
{
    struct error error;

    if (pin->gpio[0] == '\0') {
        return CHARGER_UNKNOWN;
    }
    const enum charger_input reading = read_line(pin, &error);
    if (reading != pin->last_reading) {
        pin->last_reading = reading;
        pin->equal_readings = 0;
    }
    if (pin->equal_readings < DEBOUNCE_READINGS && ++pin->equal_readings < DEBOUNCE_READINGS) {
        return pin->debounced;
    }
    if (reading == CHARGER_UNKNOWN && !pin->warned) {
        log_warning(pin->subject,
                    "cannot read charger_gpio %s: %s; until it can be read, a charger is told by "
                    "its current",
                    pin->gpio, error.text);
    } else if (reading != CHARGER_UNKNOWN && pin->warned) {
        log_info(pin->subject, "charger_gpio %s can be read again", pin->gpio);
    }
    pin->warned = reading == CHARGER_UNKNOWN;
    pin->debounced = reading;
    return reading;
}

void charger_pin_close(struct charger_pin *pin)
{
    if (pin->line_fd >= 0) {
        close(pin->line_fd);
    }
    pin->line_fd = -1;
}
