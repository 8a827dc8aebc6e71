/* The ioctls are used directly, since libgpiod 1 and 2 share no API and both are in use. */
#include "boostedd/pins/gpio_line.h"

#include "lib/support/append.h"

#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define CHIP_PREFIX "gpiochip"
#define MAX_DIGITS 5

/* What follows the number that the text starts with; NULL if it starts with none. */
static const char *after_number(const char *text)
{
    const size_t digits = strspn(text, "0123456789");

    return digits > 0 && digits <= MAX_DIGITS ? text + digits : NULL;
}

static bool is_number(const char *text)
{
    const char *rest = after_number(text);

    return rest && *rest == '\0';
}

bool gpio_place_parse(const char *text, struct gpio_place *place, struct error *error)
{
    const bool has_chip = strncmp(text, CHIP_PREFIX, strlen(CHIP_PREFIX)) == 0;
    const char *colon = has_chip ? after_number(text + strlen(CHIP_PREFIX)) : NULL;

    *place = (struct gpio_place){.offset = 0};
    if (colon && *colon == ':' && is_number(colon + 1)) {
        append(place->chip, sizeof place->chip, "/dev/%.*s", (int)(colon - text), text);
        place->offset = (unsigned)strtoul(colon + 1, NULL, 10);
    } else if (is_number(text)) {
        append(place->name, sizeof place->name, "GPIO%lu", strtoul(text, NULL, 10));
    } else if (!has_chip && *text && !strchr(text, '/') && strlen(text) < sizeof place->name) {
        append(place->name, sizeof place->name, "%s", text);
    } else {
        return FAIL(error, "\"%s\" is not a pin; write it like 17, GPIO17 or gpiochip0:17", text);
    }
    return true;
}

bool gpio_places_equal(const struct gpio_place *a, const struct gpio_place *b)
{
    return a->offset == b->offset && strcmp(a->chip, b->chip) == 0 && strcmp(a->name, b->name) == 0;
}

static int open_chip(const char *path, struct error *error)
{
    const int fd = open(path, O_RDWR | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);

    if (fd < 0) {
        error_set(error, "cannot open %s: %s%s", path, strerror(errno),
                  errno == EACCES ? "; add the daemon's user to the group gpio" : "");
    }
    return fd;
}

static bool describe(int chip_fd, unsigned offset, struct gpio_v2_line_info *line)
{
    *line = (struct gpio_v2_line_info){.offset = offset};
    return ioctl(chip_fd, GPIO_V2_GET_LINEINFO_IOCTL, line) == 0;
}

static bool has_name(int chip_fd, const char *name, unsigned *offset)
{
    struct gpio_v2_line_info line;

    for (*offset = 0; describe(chip_fd, *offset, &line); ++*offset) {
        if (strncmp(line.name, name, sizeof line.name) == 0) {
            return true;
        }
    }
    return false;
}

/* A chip's number differs between models of Pi and between kernels; a line's name does not. */
static int open_chip_with(const char *name, unsigned *offset, struct error *error)
{
    glob_t chips = {0};
    int fd = -1;

    error_set(error, "no GPIO line is named %s; `gpioinfo` lists them", name);
    if (glob("/dev/" CHIP_PREFIX "*", 0, NULL, &chips) == 0) {
        for (size_t i = 0; fd < 0 && i < chips.gl_pathc; i++) {
            fd = open_chip(chips.gl_pathv[i], error);
            if (fd >= 0 && !has_name(fd, name, offset)) {
                close(fd);
                fd = -1;
            }
        }
    }
    globfree(&chips);
    return fd;
}

static int request_line(int chip_fd, unsigned offset, const struct gpio_v2_line_config *config,
                        struct error *error)
{
    struct gpio_v2_line_info line;
    struct gpio_v2_line_request request = {
        .offsets = {offset}, .num_lines = 1, .consumer = "boostedd", .config = *config};

    if (!describe(chip_fd, offset, &line)) {
        error_set(error, "the chip has no line %u", offset);
    } else if (ioctl(chip_fd, GPIO_V2_GET_LINE_IOCTL, &request) == 0) {
        return request.fd;
    } else if (errno == EBUSY && line.consumer[0]) {
        error_set(error, "the line is in use by \"%.*s\"", GPIO_MAX_NAME_SIZE, line.consumer);
    } else {
        error_set(error, "the line cannot be made an %s: %s",
                  config->flags & GPIO_V2_LINE_FLAG_OUTPUT ? "output" : "input", strerror(errno));
    }
    return -1;
}

static int claim(const struct gpio_place *place, const struct gpio_v2_line_config *config,
                 struct error *error)
{
    unsigned offset = place->offset;
    const int chip_fd = place->chip[0] ? open_chip(place->chip, error)
                                       : open_chip_with(place->name, &offset, error);

    if (chip_fd < 0) {
        return -1;
    }
    const int line_fd = request_line(chip_fd, offset, config, error);
    close(chip_fd);
    return line_fd;
}

int gpio_line_claim(const struct gpio_place *place, bool high, struct error *error)
{
    const struct gpio_v2_line_config config = {
        .flags = GPIO_V2_LINE_FLAG_OUTPUT,
        .num_attrs = 1,
        .attrs = {{.attr = {.id = GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES, .values = high}, .mask = 1}},
    };

    return claim(place, &config, error);
}

int gpio_line_claim_input(const struct gpio_place *place, uint64_t flags, struct error *error)
{
    const struct gpio_v2_line_config config = {.flags = GPIO_V2_LINE_FLAG_INPUT | flags};

    return claim(place, &config, error);
}

bool gpio_line_get(int line_fd, bool *active, struct error *error)
{
    struct gpio_v2_line_values values = {.mask = 1};

    if (ioctl(line_fd, GPIO_V2_LINE_GET_VALUES_IOCTL, &values) != 0) {
        return FAIL(error, "%s", strerror(errno));
    }
    *active = values.bits & 1;
    return true;
}

bool gpio_line_set(int line_fd, bool high, struct error *error)
{
    struct gpio_v2_line_values values = {.bits = high, .mask = 1};

    return ioctl(line_fd, GPIO_V2_LINE_SET_VALUES_IOCTL, &values) == 0 ||
           FAIL(error, "%s", strerror(errno));
}
