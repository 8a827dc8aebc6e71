#include "port.h"

#include <xc.h>

#define FRC_WITH_PLL 0x01U
#define SWITCHING 0x0001U
#define LOCKED 0x0020U
#define LOCK_LIMIT_US 5000U /* far longer in truth, at the slow clock that it is counted on */
#define TIMER_ON 0x8000U
/* Written out, since a compiler may unroll a loop and so shorten it. */
#define SIX_CYCLES() \
    Nop();           \
    Nop();           \
    Nop();           \
    Nop();           \
    Nop();           \
    Nop()

/* 30,401,250 Hz: 10 quanta and 253,344 bit/s. 30,006,429 Hz: 20 quanta and 250,054 bit/s. */
const struct timing proven_timing = {0x3100, 64, 0x0005, 0x01A8, 30400, 65};
const struct timing exact_timing = {0x0045, 226, 0x00C2, 0x04B6, 30005, 64};

static volatile uint32_t ticks_ms;

void clock_pause_us(uint16_t duration_us)
{
    for (; duration_us > 0; duration_us--) {
        SIX_CYCLES();
        SIX_CYCLES();
        SIX_CYCLES();
        SIX_CYCLES();
        SIX_CYCLES();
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

bool clock_start(const struct timing *timing)
{
    CLKDIV = timing->clock_divisor;
    PLLFBD = timing->pll_feedback;
    __builtin_write_OSCCONH(FRC_WITH_PLL);
    __builtin_write_OSCCONL((uint8_t)(OSCCON | SWITCHING));
    return clock_await(&OSCCON, SWITCHING | LOCKED, LOCKED, LOCK_LIMIT_US);
}

void clock_start_ticking(const struct timing *timing)
{
    TMR1 = 0;
    PR1 = timing->tick_period;
    IFS0bits.T1IF = 0;
    IEC0bits.T1IE = 1;
    T1CON = TIMER_ON;
}

HANDLER(_T1Interrupt) /* NOLINT(bugprone-reserved-identifier,cert-dcl*): the linker's name */
{
    IFS0bits.T1IF = 0;
    ticks_ms++;
    can_tick();
}

uint32_t clock_now_ms(void)
{
    uint32_t now_ms;

    do { /* it takes two reads, and a tick may come between them */
        now_ms = ticks_ms;
    } while (now_ms != ticks_ms);
    return now_ms;
}
