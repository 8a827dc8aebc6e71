#include "boostedd/pins/led.h"

#include "boostedd/pins/value_file.h"
#include "lib/support/append.h"
#include "lib/support/clock.h"
#include "lib/support/log.h"

#include <limits.h>
#include <sys/param.h>

#define USUAL_MAX_BRIGHTNESS 255

const char *led_check(const char *text)
{
    return text[0] == '/' ? NULL : "use the LED's whole folder, such as /sys/class/leds/lamp";
}

void led_init(struct led *led, const char *folder, const char *subject)
{
    *led = (struct led){folder, subject, .brightness = -1};
}

static long read_max_brightness(const struct led *led)
{
    char path[PATH_MAX] = "";

    append(path, sizeof path, "%s/max_brightness", led->folder);
    const long max = value_file_read(path);

    return max > 0 ? MIN(max, INT_MAX) : USUAL_MAX_BRIGHTNESS;
}

void led_set(struct led *led, unsigned level, unsigned full)
{
    if (!led->folder || (led->retry_ns != 0 && monotonic_ns() < led->retry_ns)) {
        return;
    }
    if (led->max_brightness == 0) {
        led->max_brightness = read_max_brightness(led);
    }
    const long brightness =
        (long)(((int64_t)MIN(level, full) * led->max_brightness + full - 1) / full);

    if (brightness == led->brightness) {
        return;
    }
    char path[PATH_MAX] = "";
    struct error error;

    append(path, sizeof path, "%s/brightness", led->folder);
    if (value_file_write(path, brightness, &error)) {
        led->brightness = brightness;
        led->retry_ns = 0;
        return;
    }
    led->max_brightness = 0; /* it may come back as another device */
    led->brightness = -1;
    led->retry_ns = monotonic_ns() + NS_PER_S;
    if (log_is_due(&led->next_log_ns)) {
        log_error(led->subject, "cannot set the lamp through %s: %s", path, error.text);
    }
}

void led_close(struct led *led)
{
    if (led->brightness > 0) {
        led_set(led, 0, 1);
    }
}
