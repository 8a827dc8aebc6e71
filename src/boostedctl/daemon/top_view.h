/* Draws `boostedctl top`. It is laid out for 80 by 24, and gives any more rows to the events. */
#ifndef BOOSTEDCTL_DAEMON_TOP_VIEW_H
#define BOOSTEDCTL_DAEMON_TOP_VIEW_H

#include <jansson.h>
#include <stdbool.h>

#define TOP_HISTORY_SECONDS 240

enum top_measure {
    TOP_CHARGE,
    TOP_CURRENT,
    TOP_LOWEST_CELL,
    TOP_MEASURE_COUNT
};

struct top_model {
    json_t *status; /* the latest that came */
    json_t *events;
    json_t *emulator;        /* the profile whose pack is shown, or NULL */
    json_t *bus;             /* the one whose battery is shown, or NULL */
    const char *fetch_error; /* why the daemon does not answer, or NULL */
    bool unicode;
    double history[TOP_MEASURE_COUNT][TOP_HISTORY_SECONDS]; /* the newest last */
    int history_count;
};

void top_draw(const struct top_model *model);

#endif
