#include "lights.h"

#include <string.h>

#define ADDRESS 0x40U
#define MODE1 0x00U
#define OSCILLATOR_ON 0x01U
#define ALL_LEDOUTS 0x8CU /* the top bits turn auto-increment on */
#define ALL_PWMS 0xA2U
#define EVERY_CHANNEL_PWM 0xAAU
#define CALLS_BETWEEN_REFRESHES 50U

/* Each call does one stage, which gives the reset and the oscillator time to settle. */
enum stage {
    RESETTING,
    WAKING,
    SETTING_UP,
    FIRST_SHOWING,
    SHOWING
};

static bool write_registers(const struct board *board, uint8_t reg, const uint8_t *bytes,
                            uint8_t len)
{
    return board->lights_bus->write(board->lights_bus->context, ADDRESS, reg, bytes, len);
}

static bool set_up(const struct board *board)
{
    static const uint8_t mode = OSCILLATOR_ON;
    static const uint8_t outputs[] = {EVERY_CHANNEL_PWM, EVERY_CHANNEL_PWM};

    return write_registers(board, MODE1, &mode, 1) &&
           write_registers(board, ALL_LEDOUTS, outputs, sizeof outputs);
}

void lights_show(struct light_driver *driver, const struct board *board,
                 const uint8_t brightness[LIGHT_COUNT])
{
    bool answered = true;

    if (driver->stage < SETTING_UP) {
        board->set(board->context, BOARD_LIGHTS, driver->stage == WAKING);
    } else if (driver->stage == SETTING_UP) {
        answered = set_up(board);
    } else if (driver->stage == FIRST_SHOWING ||
               memcmp(driver->shown, brightness, LIGHT_COUNT) != 0) {
        memcpy(driver->shown, brightness, LIGHT_COUNT);
        answered = write_registers(board, ALL_PWMS, brightness, LIGHT_COUNT);
    } else if (++driver->calls_since_refresh >=
               CALLS_BETWEEN_REFRESHES) { /* it may have browned out */
        driver->calls_since_refresh = 0;
        driver->stage = WAKING;
    }
    driver->stage = !answered                 ? RESETTING
                    : driver->stage < SHOWING ? (uint8_t)(driver->stage + 1)
                                              : SHOWING;
}
