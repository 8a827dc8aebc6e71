#include "port.h"

#include <xc.h>

#define LAST_FRAMES_US 5000U
#define MAX_UNFED_MS 320U /* a little over the time between two steps of the manager */

static uint32_t fed_ms;
static uint32_t idled_ms;

static void feed_watchdog(void *unused)
{
    (void)unused;
    fed_ms = clock_now_ms();
    ClrWdt();
}

/*
 * Idling restarts the watchdog too. So it idles at most once in a tick, and only while the manager
 * feeds the watchdog itself. A stalled manager or a stopped clock then still ends in a reset.
 */
void port_idle(uint32_t stepped_ms)
{
    if (stepped_ms == clock_now_ms() && stepped_ms != idled_ms &&
        stepped_ms - fed_ms < MAX_UNFED_MS) {
        idled_ms = stepped_ms;
        Idle();
        RCONbits.IDLE = 0;
    }
}

/* Waits first, so that the reply which announces the restart can leave. */
static void restart(void *unused)
{
    pins_set(unused, BOARD_PRECHARGE, false);
    uart_drain();
    clock_pause_us(LAST_FRAMES_US);
    reset_on_purpose();
}

const struct board dspic_board = {
    .monitor_bus = &monitor_i2c,
    .lights_bus = &lights_i2c,
    .set = pins_set,
    .read_input = pins_read,
    .measure = adc_measure,
    .send = can_send,
    .receive = can_receive,
    .lost_frames = can_lost_frames,
    .print = uart_print,
    .feed_watchdog = feed_watchdog,
    .read_byte = uart_read_byte,
    .restart = restart,
    .program_flash = &dspic_flash,
    .log_bus = &log_spi,
};

enum board_start port_start(const struct timing *timing)
{
    static const enum board_start starts[] = {
        [RESET_BY_POWER] = BOARD_POWERED_UP,      [RESET_ON_PURPOSE] = BOARD_RESTARTED,
        [RESET_BY_CRASH] = BOARD_CRASHED,         [RESET_BY_PIN] = BOARD_INTERRUPTED,
        [RESET_BY_BROWN_OUT] = BOARD_INTERRUPTED,
    };

    pins_start();
    core_start();
    can_stop();
    pins_select();
    const enum reset_cause cause = reset_cause_of(reset_flags());
    reset_set_flags(0);

    const bool clock_runs = clock_start(timing);
    ClrWdt();
    uart_start(timing);
    adc_start(timing);
    i2c_start(timing);
    spi_start();
    if (clock_runs) { /* at the wrong bit rate it would wreck everybody's frames */
        can_start(timing);
    }
    clock_start_ticking(timing);
    return clock_runs ? starts[cause] : BOARD_CLOCK_FAILED;
}
