/*
 * What makes libsocketcan safe in a daemon: it prints its refusals, and one of its calls can hang.
 */
#ifndef LIB_BUS_LIBSOCKETCAN_GUARDS_H
#define LIB_BUS_LIBSOCKETCAN_GUARDS_H

#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <time.h>

/**
 * Discards what this thread prints to stdio's stderr, until stderr_unmute(). What other threads
 * print still arrives, and so does the log. Only one thread may use these. False without memory.
 */
bool stderr_mute(void);
void stderr_unmute(void);

struct interrupter {
    timer_t timer;
    struct sigaction old_action;
    sigset_t old_mask;
};

/**
 * Makes a system call that blocks this thread fail with EINTR, within @p period_ns. It borrows
 * SIGALRM until interrupter_stop(). False, with errno set, if there is no timer to be had.
 */
bool interrupter_start(struct interrupter *interrupter, int64_t period_ns);
void interrupter_stop(struct interrupter *interrupter);

#endif
