/* battery clear-fault. */
#ifndef BOOSTEDCTL_BATTERY_UNLOCK_H
#define BOOSTEDCTL_BATTERY_UNLOCK_H

#include "boostedctl/battery/stock_console.h"

/** Clears the lockout if the cells allow it, and sees that it stays clear. */
bool unlock_battery(struct stock_console *console, bool asks_first, struct error *error);

#endif
