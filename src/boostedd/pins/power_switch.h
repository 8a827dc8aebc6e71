/* The switch of a precharge resistor or a heater: a GPIO line, or a file that takes 1 or 0. */
#ifndef BOOSTEDD_PINS_POWER_SWITCH_H
#define BOOSTEDD_PINS_POWER_SWITCH_H

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

/** At most one is set. With neither there is no such switch, and it never fails. */
struct switch_wiring {
    const char *file;
    const char *gpio; /* as gpio_place_parse() takes it */
};

struct power_switch {
    const char *subject;
    const char *role;
    char target[PATH_MAX];
    bool is_gpio;
    int line_fd;
    bool on;
    bool is_set;
    int64_t next_log_ns;
};

/** Touches no hardware. @p subject and @p role are for the log, and must outlive it. */
void power_switch_init(struct power_switch *output, const struct switch_wiring *wiring,
                       const char *subject, const char *role);

/** May block. A failure is logged, and the next call tries again. */
void power_switch_set(struct power_switch *output, bool on);

/** True unless the latest power_switch_set() worked. */
bool power_switch_is_failing(const struct power_switch *output);

/** Turns it off, and lets go of its line. */
void power_switch_close(struct power_switch *output);

#endif
