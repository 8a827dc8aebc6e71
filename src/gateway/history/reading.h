/* What the history keeps of a battery at one moment. Numbers only: no stranger's text. */
#ifndef GATEWAY_HISTORY_READING_H
#define GATEWAY_HISTORY_READING_H

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#define READING_UNKNOWN INT32_MIN
#define READING_MAX_CELLS 16

enum reading_value {
    READING_SEVERITY,
    READING_SOC,
    READING_PACK_MV,
    READING_LOWEST_CELL_MV,
    READING_HIGHEST_CELL_MV,
    READING_SPREAD_MV,
    READING_CURRENT_MA,
    READING_HOTTEST_C,
    READING_VALUES
};

struct reading {
    int32_t values[READING_VALUES];
    uint16_t cells_mv[READING_MAX_CELLS];
    uint8_t cell_count;
};

/** From an object of the store. False if the battery is silent, or the news of it is old. */
bool reading_from_battery(struct reading *reading, json_t *battery);

void reading_print_json(FILE *out, int64_t unix_s, const struct reading *reading);
void reading_print_csv_header(FILE *out);
void reading_print_csv(FILE *out, int64_t unix_s, const struct reading *reading);

#endif
