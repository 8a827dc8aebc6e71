/* It drives no pin but the power latch, and touches neither port B nor the pin select. */
#include "start.h"

#include "firmware/boot/boot.h"
#include "firmware/dspic/port.h"

#include <stddef.h>
#include <xc.h>

static void feed_watchdog(void *unused)
{
    (void)unused;
    ClrWdt();
}

static void raise_power_latch(void)
{
    LATAbits.LATA3 = 1;
    ODCA = 0;
    TRISAbits.TRISA3 = 0;
}

void bootloader_start(void)
{
    static const struct boot_board board = {NULL, &dspic_flash, feed_watchdog};
    static const enum boot_cause causes[] = {
        [RESET_BY_POWER] = BOOT_POWERED_UP,  [RESET_BY_BROWN_OUT] = BOOT_CRASHED,
        [RESET_ON_PURPOSE] = BOOT_RESTARTED, [RESET_BY_CRASH] = BOOT_CRASHED,
        [RESET_BY_PIN] = BOOT_CRASHED,
    };

    raise_power_latch();
    INTCON2bits.GIE = 0; /* which also keeps traps from the application: see vectors.s */
    const uint16_t flags = reset_flags();
    const enum boot_cause cause = causes[reset_cause_of(flags)];

    /*
     * Even reading the flash is slow at 3.7 MIPS, and someone may be riding. If the PLL does not
     * lock, the bootloader goes on at the slow clock, and the application reports it.
     */
    clock_start(&close_timing);
    ClrWdt();
    const bool startable = boot_run(&board, cause);

    ClrWdt();
    reset_set_flags(flags); /* feeding the watchdog may have cleared WDTO */
    if (startable) {
        __asm__("goto image_entry");
    } else {
        __asm__("reset");
    }
}
