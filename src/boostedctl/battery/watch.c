#include "boostedctl/battery/watch.h"

#include "lib/battery/description.h"
#include "lib/battery/trend.h"
#include "lib/support/append.h"
#include "lib/support/json.h"

#include <langinfo.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define BAR_COLUMNS 44
#define MIN_SPAN_MV 200 /* so that a few millivolts do not fill the bar */
#define CLEAR_SCREEN "\033[H\033[J"

static void show_bars(const struct cell_list *cells, bool unicode)
{
    const uint32_t top_mv = cells->mv[cells->highest];
    const double span_mv = fmax(1.25 * (top_mv - cells->mv[cells->lowest]), MIN_SPAN_MV);

    for (unsigned cell = 0; cell < cells->count; cell++) {
        const uint32_t behind_mv = top_mv - cells->mv[cell];
        const long filled = lround(BAR_COLUMNS * (1 - behind_mv / span_mv));

        printf("cell %-3u %4u mV  ", cell + 1, cells->mv[cell]);
        for (long column = 0; column < BAR_COLUMNS; column++) {
            fputs(column >= filled ? " " : unicode ? "▇" : "#", stdout);
        }
        if (behind_mv > 0) {
            printf(" %5d%s", -(int)behind_mv, cell == cells->lowest ? " lowest" : "");
        }
        putchar('\n');
    }
}

static void show_forecast(const struct forecast *forecast)
{
    const double hours = forecast->left_s / 3600;

    fputs("trend         ", stdout);
    if (!forecast->distinct) {
        puts(forecast->known ? "no clear change in the spread yet"
                             : "too few readings at rest yet");
        return;
    }
    printf("the spread is %s by %.1f mV an hour\n", forecast->mv_per_h < 0 ? "falling" : "rising",
           fabs(forecast->mv_per_h));
    if (forecast->left_s >= 0) {
        printf("time left     about %.0f %s to %d mV, at this rate\n",
               hours < 2    ? hours * 60
               : hours < 48 ? hours
                            : hours / 24,
               hours < 2    ? "minutes"
               : hours < 48 ? "hours"
                            : "days",
               BALANCED_SPREAD_MV);
    }
}

static void show_screen(const struct battery_state *state, json_t *battery,
                        const struct forecast *forecast, bool is_new)
{
    const bool live = isatty(STDOUT_FILENO);
    char line[256] = "";

    word_battery_identity(battery, line, sizeof line);
    append(line, sizeof line, "\n");
    word_battery_readings(battery, line, sizeof line);
    printf("%s%s\n", live ? CLEAR_SCREEN : "", line);
    if (state->cells.count == 0) {
        puts("Its console has given no list of cells.");
    } else {
        show_bars(&state->cells, strcmp(nl_langinfo(CODESET), "UTF-8") == 0);
        if (!is_new) {
            printf("These cells are %.0f s old.\n", number_in(battery, "cells_age_s"));
        }
    }
    show_forecast(forecast);
    show_verdict(battery);
    fputs(live ? "Ctrl-C ends this. " : "\n", stdout);
}

static void show_reading(const struct stock_console *console, enum output output, bool listed)
{
    const struct battery_state *state = &console->state;
    const struct forecast forecast = trend_forecast(&state->health.trend);
    json_t *battery = describe_battery(state, console->bus, monotonic_ns());

    if (output == OUTPUT_JSON) {
        show_json(battery);
    } else if (output == OUTPUT_CSV) {
        show_csv_row(battery);
    } else {
        show_screen(state, battery, &forecast, listed);
    }
    json_decref(battery);
}

void watch_battery(struct stock_console *console, enum output output, int64_t period_ns,
                   int32_t count)
{
    const struct battery_state *state = &console->state;

    setlocale(LC_CTYPE, "");
    if (output == OUTPUT_CSV) {
        show_csv_header();
    }
    for (;;) {
        const int64_t began_ns = monotonic_ns();
        const bool listed = battery_state_has_console(state) &&
                            began_ns - state->reported_ns < BATTERY_STATE_SILENCE_NS &&
                            stock_console_read_cells(console, 0);

        if (console->session.interrupted) {
            return;
        }
        show_reading(console, output, listed);
        if (fflush(stdout) != 0 || (count > 0 && --count == 0)) {
            return;
        }
        stock_console_wait(console, began_ns + period_ns - monotonic_ns(), NULL);
    }
}
