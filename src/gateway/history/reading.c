#include "gateway/history/reading.h"

#include "lib/support/json.h"

#include <inttypes.h>
#include <time.h>

#define OLD_NEWS_S 10
#define OLD_CELLS_S 300

static const char *const names[READING_VALUES] = {
    "severity",        "soc",       "pack_mv",    "lowest_cell_mv",
    "highest_cell_mv", "spread_mv", "current_ma", "hottest_c",
};

static int32_t rounded(json_t *number)
{
    const double value = json_number_value(number);

    return json_is_number(number) ? (int32_t)(value + (value < 0 ? -0.5 : 0.5)) : READING_UNKNOWN;
}

bool reading_from_battery(struct reading *reading, json_t *battery)
{
    size_t i;
    json_t *each;

    if (flag_in(battery, "silent") || number_in(battery, "age_s") > OLD_NEWS_S) {
        return false;
    }
    *reading = (struct reading){0};
    for (i = 0; i < READING_VALUES; i++) {
        reading->values[i] = rounded(json_object_get(battery, names[i]));
    }
    json_array_foreach (json_object_get(battery, "temperatures_c"), i, each) {
        if (rounded(each) > reading->values[READING_HOTTEST_C]) {
            reading->values[READING_HOTTEST_C] = rounded(each);
        }
    }
    if (number_in(battery, "cells_age_s") <= OLD_CELLS_S) {
        json_array_foreach (json_object_get(battery, "cells_mv"), i, each) {
            if (i < READING_MAX_CELLS) {
                reading->cells_mv[reading->cell_count++] = (uint16_t)rounded(each);
            }
        }
    }
    return true;
}

void reading_print_json(FILE *out, int64_t unix_s, const struct reading *reading)
{
    fprintf(out, "{\"time_s\":%" PRId64, unix_s);
    for (size_t i = 0; i < READING_VALUES; i++) {
        if (reading->values[i] != READING_UNKNOWN) {
            fprintf(out, ",\"%s\":%" PRId32, names[i], reading->values[i]);
        }
    }
    for (size_t i = 0; i < reading->cell_count; i++) {
        fprintf(out, "%s%u", i ? "," : ",\"cells_mv\":[", reading->cells_mv[i]);
    }
    fputs(reading->cell_count ? "]}" : "}", out);
}

void reading_print_csv_header(FILE *out)
{
    fputs("time_utc", out);
    for (size_t i = 0; i < READING_VALUES; i++) {
        fprintf(out, ",%s", names[i]);
    }
    for (int cell = 1; cell <= READING_MAX_CELLS; cell++) {
        fprintf(out, ",cell_%d_mv", cell);
    }
    fputs("\r\n", out);
}

void reading_print_csv(FILE *out, int64_t unix_s, const struct reading *reading)
{
    const time_t when = (time_t)unix_s;
    struct tm parts;
    char date[40];

    if (gmtime_r(&when, &parts) && strftime(date, sizeof date, "%Y-%m-%d %H:%M:%S", &parts)) {
        fputs(date, out);
    }
    for (size_t i = 0; i < READING_VALUES; i++) {
        fputc(',', out);
        if (reading->values[i] != READING_UNKNOWN) {
            fprintf(out, "%" PRId32, reading->values[i]);
        }
    }
    for (size_t i = 0; i < READING_MAX_CELLS; i++) {
        fputc(',', out);
        if (i < reading->cell_count) {
            fprintf(out, "%u", reading->cells_mv[i]);
        }
    }
    fputs("\r\n", out);
}
