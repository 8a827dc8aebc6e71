#include "boostedd/pins/power_switch.h"

#include "boostedd/pins/gpio_line.h"
#include "lib/support/append.h"
#include "lib/support/log.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

void power_switch_init(struct power_switch *output, const struct switch_wiring *wiring,
                       const char *subject, const char *role)
{
    const char *target = wiring->gpio ? wiring->gpio : wiring->file;

    *output = (struct power_switch){.subject = subject,
                                    .role = role,
                                    .is_gpio = wiring->gpio != NULL,
                                    .is_lamp = wiring->is_lamp,
                                    .line_fd = -1};
    append(output->target, sizeof output->target, "%s", target ? target : "");
}

static bool write_file(const struct power_switch *output, bool on, struct error *error)
{
    /* The kernel lowers a brightness to the LED's own maximum. */
    const char *text = !on ? "0\n" : output->is_lamp ? "65535\n" : "1\n";
    const int fd = open(output->target, O_WRONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    const bool written = fd >= 0 && write(fd, text, strlen(text)) == (ssize_t)strlen(text);

    if (!written) {
        error_set(error, "%s%s", strerror(errno),
                  errno == EROFS    ? "; add it to the unit's ReadWritePaths"
                  : errno == EACCES ? "; the daemon's user must be allowed to write it"
                                    : "");
    }
    if (fd >= 0) {
        close(fd);
    }
    return written;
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
    output->is_set =
        output->is_gpio ? drive_line(output, on, &error) : write_file(output, on, &error);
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
