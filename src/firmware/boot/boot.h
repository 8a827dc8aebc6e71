/*
 * The bootloader's logic. portable/service/update/image.h has the layout of what it starts.
 *
 * Before boot_run(), the port raises the power latch, and sets the clock to 40 MIPS unless
 * boot_has_work() is false. It keeps interrupts off, drives no other pin, and leaves the pin select
 * unlocked, and RCON and the application's persistent RAM as it found them. Afterwards it jumps to
 * IMAGE_ADDRESS. It needs 3 KB of stack and no other RAM.
 */
#ifndef FIRMWARE_BOOT_H
#define FIRMWARE_BOOT_H

#include "portable/service/update/image.h"

#define BOOT_TRIAL_STARTS 3U     /* an image must be confirmed within this many */
#define BOOT_CRASH_LOOP_LIMIT 3U /* crashes in a row, with under a second between them */

enum boot_cause {
    BOOT_POWERED_UP,
    BOOT_RESTARTED, /* by the board's restart(), and never by a trap's reset */
    BOOT_CRASHED    /* any other reset. Someone may be riding */
};

struct boot_board {
    void *context;
    const struct program_flash *flash;
    /** Called at least once for each page that is erased, written or read: every 150 ms. */
    void (*feed_watchdog)(void *context);
};

/** Only reads. False if boot_run() will neither hash, erase nor copy. */
bool boot_has_work(const struct boot_board *board, enum boot_cause cause);

/**
 * Installs a staged image or restores the previous one, if either is due. False if the flash has
 * failed and left no whole image to start: the port then resets, to try again.
 */
bool boot_run(const struct boot_board *board, enum boot_cause cause);

#endif
