#include "lib/report/signal_stats.h"

#include "lib/dbc/model.h"
#include "lib/support/append.h"
#include "lib/support/escape.h"
#include "lib/support/memory.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define MAX_PLOTTED 1e300 /* so that an axis's span is finite */
#define MAX_SUGGESTIONS 8

struct message_tally {
    uint64_t count;
    uint64_t short_count;
    int64_t first_ns;
    int64_t last_ns;
};

struct signal_tally {
    struct dbc_value min; /* its name is NULL until the first value */
    struct dbc_value max;
    struct dbc_value last;
};

struct search {
    const char *name;
    struct curve *curve;
    size_t matches;
    size_t near_misses;
    char matched[512];
    char near[512];
};

static void consider(struct search *search, const struct dbc_message *message,
                     const struct dbc_signal *signal)
{
    char full[2048] = "";

    append(full, sizeof full, "%s.%s", message->name, signal->name);
    if (strcmp(search->name, signal->name) != 0 && strcmp(search->name, full) != 0) {
        if (strcasestr(full, search->name) && search->near_misses++ < MAX_SUGGESTIONS) {
            append(search->near, sizeof search->near, " %s", full);
        }
    } else if (search->curve->message != message) {
        search->curve->message = message;
        search->curve->signal = signal;
        if (search->matches++ < MAX_SUGGESTIONS) {
            append(search->matched, sizeof search->matched, " %s", full);
        }
    }
}

bool signal_stats_choose(struct signal_stats *stats, const char *name, struct error *error)
{
    if (stats->curve_count == SIGNAL_MAX_CURVES) {
        return FAIL(error, "a plot holds at most %d signals", SIGNAL_MAX_CURVES);
    }
    struct search search = {.name = name, .curve = &stats->curves[stats->curve_count++]};

    for (const struct dbc_message *each = stats->dbc->first; each; each = each->next) {
        for (size_t i = 0; i < each->signal_count && !each->is_replaced; i++) {
            consider(&search, each, &each->signals[i]);
        }
    }
    if (search.matches > 1) {
        return FAIL(error, "%zu messages have a signal \"%s\"; name one, such as:%s",
                    search.matches, name, search.matched);
    }
    return search.matches == 1 ||
           FAIL(error, "no DBC file has a signal \"%s\"; %s%s", name,
                search.near_misses > 0 ? "these are like it:"
                                       : "the report without --signal lists them",
                search.near);
}

bool signal_stats_begin(struct signal_stats *stats, const struct signal_stats *pattern,
                        struct error *error)
{
    const struct dbc *dbc = pattern->dbc;

    *stats = *pattern;
    stats->messages = allocate((dbc->message_count + 1) * sizeof *stats->messages, error);
    stats->signals = allocate((dbc->signal_count + 1) * sizeof *stats->signals, error);
    return stats->messages && stats->signals;
}

void signal_stats_end(struct signal_stats *stats)
{
    free(stats->messages);
    free(stats->signals);
}

static void add_value(struct signal_tally *tally, const struct dbc_value *value)
{
    if (!tally->last.name || value->number < tally->min.number || isnan(tally->min.number)) {
        tally->min = *value;
    }
    if (!tally->last.name || value->number > tally->max.number || isnan(tally->max.number)) {
        tally->max = *value;
    }
    tally->last = *value;
}

bool signal_stats_add(struct signal_stats *stats, const struct boosted_frame *frame,
                      int64_t time_ns)
{
    const struct dbc_message *message = dbc_find(stats->dbc, frame);
    struct dbc_value value;

    if (!message) {
        return false;
    }
    struct message_tally *tally = &stats->messages[message->index];
    stats->frames++;
    tally->first_ns = tally->count++ == 0 ? time_ns : tally->first_ns;
    tally->last_ns = time_ns;
    tally->short_count += frame->len < message->len;
    for (size_t cursor = 0; dbc_next_value(message, frame, &cursor, &value);) {
        add_value(&stats->signals[value.index], &value);
        for (size_t i = 0; i < stats->curve_count; i++) {
            struct curve *curve = &stats->curves[i];

            if (curve->message == message && strcmp(curve->signal->name, value.name) == 0 &&
                fabs(value.number) < MAX_PLOTTED) {
                series_add(&curve->series, time_ns, value.number);
                stats->plotted_values++;
            }
        }
    }
    return true;
}

static void print_signal(const struct signal_tally *tally, FILE *out)
{
    const struct dbc_value *const columns[] = {&tally->min, &tally->max, &tally->last};
    char text[256];

    fprintf(out, "    %-32s", tally->last.name);
    for (size_t i = 0; i < COUNT_OF(columns); i++) {
        *dbc_put_number(text, columns[i]) = '\0';
        fprintf(out, " %12s", text);
    }
    escape_text(text, sizeof text, tally->last.unit);
    fprintf(out, "%s%s", text[0] != '\0' ? " " : "", text);
    if (tally->last.label) {
        escape_text(text, sizeof text, tally->last.label);
        fprintf(out, " (%s)", text);
    }
    fputc('\n', out);
}

void signal_stats_print(const struct signal_stats *stats, FILE *out)
{
    if (stats->frames == 0) {
        fputs("\nNo DBC file names any of these frames.\n", out);
        return;
    }
    fprintf(out, "\n%-36s %12s %12s %12s\n", "Signals", "least", "most", "last");
    for (const struct dbc_message *each = stats->dbc->first; each; each = each->next) {
        const struct message_tally *tally = &stats->messages[each->index];

        if (tally->count == 0) {
            continue;
        }
        fprintf(out, "  %s (%0*" PRIX32 "): %" PRIu64 " frames", each->name,
                each->id & DBC_EXTENDED ? 8 : 3, each->id & ~DBC_EXTENDED, tally->count);
        if (tally->count > 1) {
            fprintf(out, ", every %.1f ms",
                    (double)(tally->last_ns - tally->first_ns) / 1e6 / (double)(tally->count - 1));
        }
        if (tally->short_count > 0) {
            fprintf(out, ", %" PRIu64 " too short", tally->short_count);
        }
        fputc('\n', out);
        for (size_t i = 0; i < each->signal_count; i++) {
            if (stats->signals[each->signals[i].index].last.name) {
                print_signal(&stats->signals[each->signals[i].index], out);
            }
        }
    }
}
