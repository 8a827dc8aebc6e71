#include "boostedd/pins/power_switch.h"

#include "boostedd/pins/gpio_line.h"
#include "boostedd/pins/value_file.h"
#include "lib/support/append.h"
#include "lib/support/log.h"

#include <unistd.h>

void power_switch_init(struct power_switch *output, const struct switch_wiring *wiring,
                       const char *subject, const char *role)
{
    const char *target = wiring->gpio ? wiring->gpio : wiring->file;

    *output = (struct power_switch){
        .subject = subject, .role = role, .is_gpio = wiring->gpio != NULL, .line_fd = -1};
    append(output->target, sizeof output->target, "%s", target ? target : "");
}

static void release_line(struct power_switch *output)
{
    if (output->line_fd >= 0) {
        close(output->line_fd);
    }
    output->line_fd = -1;
}

static bool drive_line(struct power_switch *output, bool on, struct error *error)
{
    struct gpio_place place;

    if (output->line_fd < 0) {
        return gpio_place_parse(output->target, &place, error) &&
               (output->line_fd = gpio_line_claim(&place, on, error)) >= 0;
    }
    if (!gpio_line_set(output->line_fd, on, error)) {
        release_line(output); /* its chip may come back as another device */
    }
    return output->line_fd >= 0;
}

void power_switch_set(struct power_switch *output, bool on)
{
    struct error error;

    if (output->target[0] == '\0' || (output->is_set && output->on == on)) {
        return;
    }
    output->on = on;
    output->is_set = output->is_gpio ? drive_line(output, on, &error)
                                     : value_file_write(output->target, on, &error);
    if (!output->is_set && log_is_due(&output->next_log_ns)) {
        log_error(output->subject, "cannot switch the %s %s through %s: %s", output->role,
                  on ? "on" : "off", output->target, error.text);
    }
}

bool power_switch_is_failing(const struct power_switch *output)
{
    return output->target[0] != '\0' && !output->is_set;
}

void power_switch_close(struct power_switch *output)
{
    power_switch_set(output, false);
    release_line(output);
}
