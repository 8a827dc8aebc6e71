/* The build defines the five FIRMWARE_WITH_ names, from its options. */
#include "firmware/app/firmware.h"
#include "port.h"

#include <xc.h>

static struct firmware_retained retained __attribute__((persistent, section(".retained")));
static struct firmware firmware;

int main(void)
{
    static const struct firmware_options options = {FIRMWARE_WITH_BATTERY, FIRMWARE_WITH_SERIAL,
                                                    FIRMWARE_WITH_THERMISTORS,
                                                    FIRMWARE_WITH_FET_SENSORS};
    const enum board_start cause = port_start(&FIRMWARE_WITH_TIMING);

    firmware_start(&firmware, &dspic_board, &options, &retained, cause, clock_now_ms());
    for (;;) {
        const uint32_t now_ms = clock_now_ms();

        firmware_step(&firmware, now_ms);
        port_idle(now_ms);
    }
}
