/* battery watch: the cells, live, while a pack balances. */
#ifndef BOOSTEDCTL_BATTERY_WATCH_H
#define BOOSTEDCTL_BATTERY_WATCH_H

#include "boostedctl/battery/show.h"
#include "boostedctl/battery/stock_console.h"

/** Runs until a signal, until the output is closed, or for @p count readings if that is not 0. */
void watch_battery(struct stock_console *console, enum output output, int64_t period_ns,
                   int32_t count);

#endif
