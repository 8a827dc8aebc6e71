#include "port.h"

#include <xc.h>

#define FRC 0x00U
#define FRC_WITH_PLL 0x01U
#define SOURCE 0x7000U
#define SOURCE_SHIFT 12
#define SWITCHING 0x0001U
#define LOCKED 0x0020U
#define LOCK_LIMIT_US 5000U     /* far longer in practice, since it is counted on the slow clock */
#define FAST_TICK_PERIOD 31000U /* above this, 30 cycles take well under a microsecond */
/* Written out, since a compiler may unroll a loop and so shorten it. */
#define SIX_CYCLES() \
    Nop();           \
    Nop();           \
    Nop();           \
    Nop();           \
    Nop();           \
    Nop()

/* 40,074,375 Hz: 10 quanta and 250,465 bit/s. */
const struct timing close_timing = {0x3100, 85, 0x0007, 0x01A8, 40073, 86, 396, 0x0A84};
/* 30,401,250 Hz: 10 quanta and 253,344 bit/s. */
const struct timing proven_timing = {0x3100, 64, 0x0005, 0x01A8, 30400, 65, 300, 0x0A63};
/* 30,006,429 Hz: 20 quanta and 250,054 bit/s. */
const struct timing exact_timing = {0x0045, 226, 0x00C2, 0x04B6, 30005, 64, 300, 0x0A63};

static bool runs_fast;

void clock_pause_us(uint16_t duration_us)
{
    for (; duration_us > 0; duration_us--) {
        SIX_CYCLES();
        SIX_CYCLES();
        SIX_CYCLES();
        SIX_CYCLES();
        SIX_CYCLES();
        if (runs_fast) {
            SIX_CYCLES();
            SIX_CYCLES();
        }
    }
}

bool clock_await(const volatile uint16_t *reg, uint16_t mask, uint16_t wanted, uint16_t limit_us)
{
    do {
        clock_pause_us(1); /* first, since a flag can take a cycle to show a write */
        if ((*reg & mask) == wanted) {
            return true;
        }
    } while (limit_us-- > 0);
    return false;
}

static bool switch_to(uint8_t source)
{
    const uint16_t locked = source == FRC_WITH_PLL ? LOCKED : 0;

    __builtin_write_OSCCONH(source);
    __builtin_write_OSCCONL((uint8_t)((OSCCON & PIN_SELECT_LOCK) | SWITCHING));
    return clock_await(&OSCCON, (uint16_t)(SOURCE | SWITCHING | locked),
                       (uint16_t)((unsigned)source << SOURCE_SHIFT | locked), LOCK_LIMIT_US);
}

bool clock_start(const struct timing *timing)
{
    runs_fast = timing->tick_period > FAST_TICK_PERIOD;
    /* The PLL must not be changed while the processor runs on it. */
    if ((OSCCON & SOURCE) && !switch_to(FRC)) {
        return false;
    }
    OSCTUN = 0;
    CLKDIV = timing->clock_divisor; /* which also ends any doze */
    PLLFBD = timing->pll_feedback;
    return switch_to(FRC_WITH_PLL);
}
