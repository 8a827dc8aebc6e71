/* A battery's description on standard output. */
#ifndef BOOSTEDCTL_BATTERY_SHOW_H
#define BOOSTEDCTL_BATTERY_SHOW_H

#include "boostedctl/battery/stock_console.h"

#include <jansson.h>

enum output {
    OUTPUT_TEXT,
    OUTPUT_JSON,
    OUTPUT_CSV
};

void show_status(const struct stock_console *console, enum output output);
void show_cells(const struct stock_console *console, enum output output);

/* `battery watch` builds its output from these parts. */
void show_json(json_t *battery);
void show_csv_header(void);
void show_csv_row(json_t *battery);
void show_verdict(json_t *battery);

#endif
