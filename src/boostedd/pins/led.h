/* A lamp on a Linux LED. One that fails is logged and tried again, and stops nothing else. */
#ifndef BOOSTEDD_PINS_LED_H
#define BOOSTEDD_PINS_LED_H

#include <stdint.h>

struct led {
    const char *folder;
    const char *subject;
    long max_brightness; /* 0 until it has been read */
    long brightness;     /* as last written, or -1 */
    int64_t retry_ns;
    int64_t next_log_ns;
};

/** For a setting that names an LED: the advice, or NULL if @p text will do. */
const char *led_check(const char *text);

/** Touches no hardware. With a NULL @p folder there is no lamp. Both texts must outlive it. */
void led_init(struct led *led, const char *folder, const char *subject);

/** Lights it to @p level out of @p full. Any level but 0 lights one that cannot dim. */
void led_set(struct led *led, unsigned level, unsigned full);

/** Puts it out, if we have lit it. */
void led_close(struct led *led);

#endif
