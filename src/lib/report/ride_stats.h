/* What one channel of a trace says about a ride, gathered frame by frame in bounded memory. */
#ifndef LIB_REPORT_RIDE_STATS_H
#define LIB_REPORT_RIDE_STATS_H

#include "boosted/counter.h"
#include "lib/decode/decoder.h"
#include "lib/report/series.h"

#include <stdio.h>

#define RIDE_MAX_EVENTS 200
#define RIDE_MAX_PERIOD_MS 2500

struct range {
    int64_t first;
    int64_t last;
    int64_t min;
    int64_t max;
    bool seen;
};

struct ride_event {
    int64_t time_ns; /* since the trace began */
    char text[48];
    bool notable; /* it is marked in the plot */
};

struct ride_message {
    uint64_t count;
    uint64_t bad_lengths;
    int64_t seen_ns;
    int64_t longest_gap_ns;
    uint64_t gap_count;
    uint32_t gaps[RIDE_MAX_PERIOD_MS + 1]; /* by the millisecond; the last takes the rest */
    struct boosted_message latest;
    bool early;
};

struct ride_node {
    uint64_t frames;
    uint64_t counter_gaps;
    int64_t seen_ns;
    int64_t awake_ns; /* when it last began to talk */
    struct boosted_counter_watch counter;
    bool has_counter;
};

enum ride_series {
    SERIES_CHARGE,
    SERIES_LOWEST_CELL,
    SERIES_HIGHEST_CELL,
    SERIES_CURRENT,
    SERIES_COUNT
};

/** All zeros is ready. */
struct ride_stats {
    char channel[TRACE_CHANNEL_SIZE];
    uint64_t unknown_frames;
    uint64_t named_frames; /* by a DBC file; the caller counts them */
    uint64_t error_frames;
    struct ride_node nodes[BOOSTED_NODE_COUNT];
    struct ride_message messages[BOOSTED_KIND_COUNT];

    struct range soc_percent;
    struct range pack_mv;
    struct range lowest_cell_mv;
    struct range highest_cell_mv;
    struct range spread_mv;
    struct range current_ma;
    struct range temperature_centi_c;
    double used_wh;
    double gained_wh;
    double used_mah;
    double gained_mah;
    struct series series[SERIES_COUNT];

    struct ride_event events[RIDE_MAX_EVENTS];
    uint64_t event_count; /* also those that did not fit */
    struct ride_event latest_event;
    int64_t next_error_event_ns;
    int64_t next_start_event_ns;
};

/** @p time_ns counts from the start of the trace, and never goes back. */
void ride_stats_add(struct ride_stats *stats, const struct boosted_frame *frame,
                    const struct decoded *decoded, int64_t time_ns);

void ride_stats_print(const struct ride_stats *stats, FILE *out);

/** An SVG of the ride. @p title may be any text. */
void ride_stats_plot(const struct ride_stats *stats, const char *title, int64_t duration_ns,
                     FILE *out);

#endif
