/* A pin, through the kernel's GPIO character device (Linux 5.10 or later). */
#ifndef BOOSTEDD_PINS_GPIO_LINE_H
#define BOOSTEDD_PINS_GPIO_LINE_H

#include "lib/support/error.h"

#include <linux/gpio.h>
#include <stdint.h>

/** Either a chip's device and an offset in it, or a name to look for in every chip. */
struct gpio_place {
    char chip[32];
    unsigned offset;
    char name[GPIO_MAX_NAME_SIZE];
};

/** Takes "17" (short for "GPIO17", as a Pi names it), any line's name, or "gpiochip0:17". */
bool gpio_place_parse(const char *text, struct gpio_place *place, struct error *error);

/** False for two ways of writing one line, such as its name and its offset. */
bool gpio_places_equal(const struct gpio_place *a, const struct gpio_place *b);

/** Makes the line an output at that level, and ours until the result is closed. -1 on failure. */
int gpio_line_claim(const struct gpio_place *place, bool high, struct error *error);

/** Likewise an input. @p flags are the kernel's GPIO_V2_LINE_FLAG_ACTIVE_LOW and _BIAS ones. */
int gpio_line_claim_input(const struct gpio_place *place, uint64_t flags, struct error *error);

bool gpio_line_set(int line_fd, bool high, struct error *error);
bool gpio_line_get(int line_fd, bool *active, struct error *error);

#endif
