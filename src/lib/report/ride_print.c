/* Prints a ride's statistics as text. */
#include "lib/report/ride_stats.h"
#include "lib/support/clock.h"
#include "portable/protocol/lockout.h"

#include <inttypes.h>

static bool has(const struct ride_stats *stats, enum boosted_kind kind)
{
    return stats->messages[kind].count > 0;
}

/* Returns whether the message was seen. */
static bool print_field(const struct ride_stats *stats, const char *label, enum boosted_kind kind,
                        uint8_t field, FILE *out)
{
    struct value value;

    if (has(stats, kind)) {
        spell_value(&stats->messages[kind].latest, field, &value);
        fprintf(out, "%s%s, ", label, value.chars);
    }
    return has(stats, kind);
}

static const char *battery_model(const struct ride_stats *stats)
{
    const struct ride_message *ping = &stats->messages[BOOSTED_BATTERY_PING];

    if (ping->early || stats->messages[BOOSTED_VOLTAGES].early) {
        return "SRB (early dialect), ";
    }
    if (has(stats, BOOSTED_POWER_LIMITS) || has(stats, BOOSTED_XRB_BUTTON) ||
        has(stats, BOOSTED_REGISTRATION_REQUEST)) {
        return "XRB, ";
    }
    return ping->count > 0 && boosted_message_get(&ping->latest, BOOSTED_BATTERY_PING_CODE) ==
                                  boosted_srb_design.capacity_mah
               ? "SRB (late dialect), "
               : "";
}

static void print_identity(const struct ride_stats *stats, enum boosted_node node, FILE *out)
{
    if (node == BOOSTED_NODE_BATTERY) {
        fputs(battery_model(stats), out);
        if (!print_field(stats, "version ", BOOSTED_BATTERY_VERSION, BOOSTED_BATTERY_VERSION_NUMBER,
                         out)) {
            print_field(stats, "version ", BOOSTED_REGISTRATION, BOOSTED_REGISTRATION_VERSION, out);
        }
        if (!print_field(stats, "serial ", BOOSTED_BATTERY_SERIAL, BOOSTED_BATTERY_SERIAL_NUMBER,
                         out)) {
            print_field(stats, "serial ", BOOSTED_REGISTRATION, BOOSTED_REGISTRATION_SERIAL, out);
        }
    } else if (node == BOOSTED_NODE_ESC) {
        print_field(stats, "version ", BOOSTED_ESC_VERSION, BOOSTED_ESC_VERSION_NUMBER, out);
        print_field(stats, "serial ", BOOSTED_ESC_VERSION, BOOSTED_ESC_VERSION_SERIAL, out);
    } else if (node == BOOSTED_NODE_ACCESSORY) {
        print_field(stats, "last to register: ", BOOSTED_ACCESSORY_REGISTRATION,
                    BOOSTED_ACCESSORY_REGISTRATION_KIND, out);
        print_field(stats, "serial ", BOOSTED_ACCESSORY_REGISTRATION,
                    BOOSTED_ACCESSORY_REGISTRATION_SERIAL, out);
    }
}

static void print_nodes(const struct ride_stats *stats, FILE *out)
{
    fprintf(out, "\nOn %s\n", stats->channel);
    for (enum boosted_node node = 0; node < BOOSTED_NODE_COUNT; node++) {
        if (stats->nodes[node].frames > 0) {
            fprintf(out, "  %-14s", boosted_node_name(node));
            print_identity(stats, node, out);
            fprintf(out, "%" PRIu64 " frames\n", stats->nodes[node].frames);
        }
    }
    if (stats->named_frames > 0) {
        fprintf(out, "  %-14s%" PRIu64 " frames\n", "named by DBC", stats->named_frames);
    }
    if (stats->unknown_frames > 0) {
        fprintf(out, "  %-14s%" PRIu64 " frames\n", "unknown", stats->unknown_frames);
    }
    if (stats->error_frames > 0) {
        fprintf(out, "  %-14s%" PRIu64 " frames\n", "bus errors", stats->error_frames);
    }
}

static void print_battery(const struct ride_stats *stats, FILE *out)
{
    const struct range *soc = &stats->soc_percent;
    const struct range *current = &stats->current_ma;

    fputs(soc->seen || stats->pack_mv.seen || current->seen ? "\nBattery\n" : "", out);
    if (soc->seen) {
        fprintf(out, "  charge        %d %% at first, %d %% at last\n", (int)soc->first,
                (int)soc->last);
    }
    if (stats->pack_mv.seen) {
        fprintf(out, "  pack          %.2f to %.2f V\n", (double)stats->pack_mv.min / 1000,
                (double)stats->pack_mv.max / 1000);
        fprintf(out, "  lowest cell   %d mV\n", (int)stats->lowest_cell_mv.min);
        fprintf(out, "  highest cell  %d mV\n", (int)stats->highest_cell_mv.max);
        fprintf(out, "  spread        %d mV at most, %d mV at last%s\n", (int)stats->spread_mv.max,
                (int)stats->spread_mv.last,
                stats->spread_mv.max >= LOCKOUT_SPREAD_MV ? " (500 mV locks a battery out)" : "");
    }
    if (current->seen) {
        fprintf(out, "  current       %.2f A out and %.2f A in, at most\n",
                current->min < 0 ? (double)-current->min / 1000 : 0,
                current->max > 0 ? (double)current->max / 1000 : 0);
        fprintf(out, "  energy used   %.2f Wh (%.1f mAh)\n", stats->used_wh, stats->used_mah);
        fprintf(out, "  energy in     %.2f Wh (%.1f mAh), from braking and charging\n",
                stats->gained_wh, stats->gained_mah);
    }
    if (stats->temperature_centi_c.seen) {
        fprintf(out, "  temperature   %.1f to %.1f degC (inferred)\n",
                (double)stats->temperature_centi_c.min / 100,
                (double)stats->temperature_centi_c.max / 100);
    }
}

static void print_events(const struct ride_stats *stats, FILE *out)
{
    fputs(stats->event_count > 0 ? "\nEvents\n" : "", out);
    for (size_t i = 0; i < stats->event_count && i < RIDE_MAX_EVENTS; i++) {
        fprintf(out, "  %10.3f s  %s\n", (double)stats->events[i].time_ns / 1e9,
                stats->events[i].text);
    }
    if (stats->event_count > RIDE_MAX_EVENTS) {
        fprintf(out, "  and %" PRIu64 " more; `boostedctl decode --changes` shows them all\n",
                stats->event_count - RIDE_MAX_EVENTS);
    }
}

static unsigned median_gap_ms(const struct ride_message *tally)
{
    unsigned gap_ms = 0;

    for (uint64_t below = tally->gaps[0];
         2 * below < tally->gap_count && gap_ms < RIDE_MAX_PERIOD_MS;) {
        below += tally->gaps[++gap_ms];
    }
    return gap_ms;
}

static void print_message(const struct ride_message *tally, const struct boosted_layout *layout,
                          FILE *out)
{
    const unsigned period_ms = tally->early ? layout->early_period_ms : layout->period_ms;

    fprintf(out, "  %-23s%9" PRIu64, layout->name, tally->count);
    if (period_ms > 0 && tally->gap_count > 0) {
        fprintf(out, "%10u%9u%c%8.0f", period_ms, median_gap_ms(tally),
                median_gap_ms(tally) == RIDE_MAX_PERIOD_MS ? '+' : ' ',
                (double)tally->longest_gap_ns / 1e6);
    }
    if (tally->bad_lengths > 0) {
        fprintf(out, "  %" PRIu64 " of a wrong length", tally->bad_lengths);
    }
    fputc('\n', out);
}

static void print_messages(const struct ride_stats *stats, FILE *out)
{
    const char *heading =
        "\nMessages                     count  expected   median  longest (periods in ms)\n";

    for (enum boosted_kind kind = 0; kind < BOOSTED_KIND_COUNT; kind++) {
        if (has(stats, kind) || stats->messages[kind].bad_lengths > 0) {
            fputs(heading, out);
            heading = "";
            print_message(&stats->messages[kind], &boosted_layouts[kind], out);
        }
    }
    heading = "\nCounter gaps: frames that were sent and are not in the trace\n";
    for (enum boosted_node node = 0; node < BOOSTED_NODE_COUNT; node++) {
        if (stats->nodes[node].has_counter) {
            fprintf(out, "%s  %-14s%s%" PRIu64 "\n", heading, boosted_node_name(node),
                    stats->nodes[node].counter_gaps > 0 ? "about " : "",
                    stats->nodes[node].counter_gaps);
            heading = "";
        }
    }
}

void ride_stats_print(const struct ride_stats *stats, FILE *out)
{
    print_nodes(stats, out);
    print_battery(stats, out);
    print_events(stats, out);
    print_messages(stats, out);
}
