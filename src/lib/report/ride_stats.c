#include "lib/report/ride_stats.h"

#include "lib/support/append.h"
#include "lib/support/clock.h"
#include "lib/support/error.h"

#include <string.h>

#define SILENCE_NS (1500 * NS_PER_MS) /* a node that is quiet for longer was off */
#define START_NS NS_PER_S             /* the ESC's start-up frames all come within this */
#define REPEAT_NS (200 * NS_PER_MS)
#define SHUTDOWN_NS (300 * NS_PER_MS)
#define ERROR_EVENT_INTERVAL_NS (10 * NS_PER_S)
#define NS_PER_HOUR 3.6e12

static void range_add(struct range *range, int64_t value)
{
    if (!range->seen) {
        *range = (struct range){value, value, value, value, true};
    }
    range->last = value;
    range->min = value < range->min ? value : range->min;
    range->max = value > range->max ? value : range->max;
}

static void add_event(struct ride_stats *stats, int64_t time_ns, bool notable, const char *what,
                      const char *detail)
{
    struct ride_event event = {.time_ns = time_ns, .notable = notable};

    append(event.text, sizeof event.text, "%s%s", what, detail);
    for (char *underscore; (underscore = strchr(event.text, '_'));) {
        *underscore = ' ';
    }
    /* A frame that nobody acknowledges is sent again and again. */
    const bool repeats = time_ns - stats->latest_event.time_ns < REPEAT_NS &&
                         strcmp(event.text, stats->latest_event.text) == 0;
    stats->latest_event = event;
    if (!repeats && stats->event_count++ < RIDE_MAX_EVENTS) {
        stats->events[stats->event_count - 1] = event;
    }
}

static void add_field_event(struct ride_stats *stats, int64_t time_ns, bool notable,
                            const char *what, const struct boosted_message *message, uint8_t field)
{
    struct value value;

    spell_value(message, field, &value);
    add_event(stats, time_ns, notable, what, value.chars);
}

static bool changed(const struct ride_stats *stats, const struct boosted_message *message,
                    uint8_t field, uint32_t usual)
{
    const struct ride_message *before = &stats->messages[message->kind];

    return boosted_message_get(message, field) !=
           (before->count > 0 ? boosted_message_get(&before->latest, field) : usual);
}

static bool was_in_error(const struct ride_stats *stats)
{
    const struct ride_message *charge = &stats->messages[BOOSTED_CHARGE];

    return charge->count > 0 &&
           boosted_message_get(&charge->latest, BOOSTED_CHARGE_STATE) == BOOSTED_CHARGE_ERROR;
}

static void note_battery_event(struct ride_stats *stats, const struct boosted_message *message,
                               int64_t time_ns)
{
    const uint32_t first =
        boosted_layouts[message->kind].field_count > 0 ? boosted_message_get(message, 0) : 0;

    switch (message->kind) {
    case BOOSTED_XRB_BUTTON:
        if ((first >= BOOSTED_XRB_ONE_PRESS && first <= BOOSTED_XRB_FIVE_PRESSES) ||
            first >= BOOSTED_XRB_WAS_HELD_500_MS) {
            add_field_event(stats, time_ns, false, "button: ", message, 0);
        }
        break;
    case BOOSTED_SRB_BUTTON:
        if (first <= BOOSTED_SRB_FIVE_PRESSES || first >= BOOSTED_SRB_WAS_HELD_UNDER_1500_MS) {
            add_field_event(stats, time_ns, false, "button: ", message, 0);
        }
        break;
    case BOOSTED_EARLY_BUTTON:
        add_field_event(stats, time_ns, false, "button presses: ", message, 0);
        break;
    case BOOSTED_POWER_STATE:
        if (changed(stats, message, BOOSTED_POWER_STATE_CHARGER, 0)) {
            add_event(stats, time_ns, true, "charger ", first ? "on" : "off");
        }
        if (changed(stats, message, BOOSTED_POWER_STATE_STATE, BOOSTED_POWER_ON) &&
            boosted_message_get(message, BOOSTED_POWER_STATE_STATE) != BOOSTED_POWER_ON) {
            add_field_event(stats, time_ns, true, "shutdown: ", message, BOOSTED_POWER_STATE_STATE);
        }
        break;
    case BOOSTED_CHARGE:
        if (changed(stats, message, BOOSTED_CHARGE_STATE, BOOSTED_CHARGE_NORMAL) &&
            (boosted_message_get(message, BOOSTED_CHARGE_STATE) == BOOSTED_CHARGE_ERROR ||
             was_in_error(stats))) {
            add_field_event(stats, time_ns, true, "battery state: ", message, BOOSTED_CHARGE_STATE);
        }
        break;
    default:
        break;
    }
}

static void note_esc_event(struct ride_stats *stats, const struct boosted_message *message,
                           int64_t time_ns)
{
    struct ride_node *esc = &stats->nodes[BOOSTED_NODE_ESC];

    if ((message->kind == BOOSTED_ESC_UP || message->kind == BOOSTED_ESC_VERSION) &&
        time_ns >= stats->next_start_event_ns) {
        stats->next_start_event_ns = time_ns + START_NS;
        memset(&esc->counter, 0, sizeof esc->counter);
        add_event(stats, time_ns, false, "ESC starts", "");
    } else if (message->kind == BOOSTED_REGISTRATION_CALL) {
        add_event(stats, time_ns, false, "ESC calls for registration", "");
    } else if (message->kind == BOOSTED_RIDE_MODE) {
        add_field_event(stats, time_ns, true, "mode: ", message, BOOSTED_RIDE_MODE_MODE);
    } else if (message->kind == BOOSTED_ESC_PING &&
               changed(stats, message, 0, BOOSTED_ORDER_STAY_ON)) {
        add_field_event(stats, time_ns, false, "ESC orders: ", message, BOOSTED_ESC_PING_ORDER);
    }
}

static void take_voltages(struct ride_stats *stats, const struct boosted_message *message,
                          int64_t time_ns)
{
    const int64_t lowest_mv = boosted_message_get(message, BOOSTED_VOLTAGES_LOWEST_CELL_MV);
    const int64_t highest_mv = boosted_message_get(message, BOOSTED_VOLTAGES_HIGHEST_CELL_MV);

    if (highest_mv > 0) { /* both are zero until the readings are valid */
        range_add(&stats->pack_mv, boosted_message_get(message, BOOSTED_VOLTAGES_PACK_MV));
        range_add(&stats->lowest_cell_mv, lowest_mv);
        range_add(&stats->highest_cell_mv, highest_mv);
        range_add(&stats->spread_mv, highest_mv - lowest_mv);
        series_add(&stats->series[SERIES_LOWEST_CELL], time_ns, (double)lowest_mv);
        series_add(&stats->series[SERIES_HIGHEST_CELL], time_ns, (double)highest_mv);
    }
}

/* Each reading stands for the time since the one before, if the battery was on throughout. */
static void take_current(struct ride_stats *stats, const struct boosted_message *message,
                         int64_t time_ns)
{
    const struct ride_message *before = &stats->messages[BOOSTED_CURRENT];
    const int32_t current_ma = boosted_message_get_signed(message, BOOSTED_CURRENT_PRESENT_MA);

    if (before->count > 0 && before->seen_ns >= stats->nodes[BOOSTED_NODE_BATTERY].awake_ns) {
        const double mah = current_ma * (double)(time_ns - before->seen_ns) / NS_PER_HOUR;
        const double wh = mah * (double)stats->pack_mv.last / 1e6;

        *(mah < 0 ? &stats->used_mah : &stats->gained_mah) += mah < 0 ? -mah : mah;
        *(mah < 0 ? &stats->used_wh : &stats->gained_wh) += mah < 0 ? -wh : wh;
    }
    range_add(&stats->current_ma, current_ma);
    series_add(&stats->series[SERIES_CURRENT], time_ns, current_ma / 1000.0);
}

static void take_readings(struct ride_stats *stats, const struct boosted_message *message,
                          int64_t time_ns)
{
    if (message->kind == BOOSTED_VOLTAGES) {
        take_voltages(stats, message, time_ns);
    } else if (message->kind == BOOSTED_CURRENT) {
        take_current(stats, message, time_ns);
    } else if (message->kind == BOOSTED_CHARGE &&
               boosted_message_get(message, BOOSTED_CHARGE_FULL_MAH) > 0) {
        range_add(&stats->soc_percent, boosted_message_get(message, BOOSTED_CHARGE_PERCENT));
        series_add(&stats->series[SERIES_CHARGE], time_ns, (double)stats->soc_percent.last);
    } else if (message->kind == BOOSTED_TEMPERATURES) {
        for (uint8_t sensor = 0; sensor < BOOSTED_PACK_TEMPERATURES; sensor++) {
            range_add(&stats->temperature_centi_c, boosted_message_get_signed(message, sensor));
        }
    }
}

static void time_message(struct ride_message *tally, const struct ride_node *sender,
                         int64_t time_ns)
{
    const int64_t gap_ns = time_ns - tally->seen_ns;
    const int64_t gap_ms = (gap_ns + NS_PER_MS / 2) / NS_PER_MS;

    if (tally->count > 0 && tally->seen_ns >= sender->awake_ns) {
        tally->gaps[gap_ms < RIDE_MAX_PERIOD_MS ? gap_ms : RIDE_MAX_PERIOD_MS]++;
        tally->gap_count++;
        tally->longest_gap_ns = gap_ns > tally->longest_gap_ns ? gap_ns : tally->longest_gap_ns;
    }
    tally->count++;
    tally->seen_ns = time_ns;
}

/* A battery that has shut down still reports its button. Any other frame means a restart. */
static bool battery_restarts(const struct ride_stats *stats, enum boosted_kind kind,
                             int64_t time_ns)
{
    const struct ride_message *power = &stats->messages[BOOSTED_POWER_STATE];

    return kind != BOOSTED_XRB_BUTTON && kind != BOOSTED_SRB_BUTTON && power->count > 0 &&
           power->seen_ns >= stats->nodes[BOOSTED_NODE_BATTERY].awake_ns &&
           time_ns - power->seen_ns > SHUTDOWN_NS &&
           boosted_message_get(&power->latest, BOOSTED_POWER_STATE_STATE) != BOOSTED_POWER_ON;
}

static void follow_node(struct ride_stats *stats, const struct decoded *decoded, int64_t time_ns)
{
    const bool is_battery = decoded->layout->sender == BOOSTED_NODE_BATTERY;
    const enum boosted_kind kind = decoded->envelope.kind;
    struct ride_node *node = &stats->nodes[decoded->layout->sender];

    if (node->frames == 0 || time_ns - node->seen_ns > SILENCE_NS ||
        (is_battery && battery_restarts(stats, kind, time_ns))) {
        node->awake_ns = time_ns;
        memset(&node->counter, 0, sizeof node->counter);
        if (is_battery) {
            add_event(stats, time_ns, true,
                      node->frames == 0 ? "battery is heard" : "battery is back", "");
        }
    }
    node->frames++;
    node->seen_ns = time_ns;
    /* Several lights or tools may share a bus, each with a counter of its own. */
    if (!decoded->envelope.early && decoded->layout->sender <= BOOSTED_NODE_ESC) {
        node->has_counter = true;
        node->counter_gaps += boosted_counter_watch_see(&node->counter, decoded->envelope.counter);
    }
}

void ride_stats_add(struct ride_stats *stats, const struct boosted_frame *frame,
                    const struct decoded *decoded, int64_t time_ns)
{
    if (frame->flags & BOOSTED_FRAME_ERROR) {
        char classes[128];

        stats->error_frames++;
        if (time_ns >= stats->next_error_event_ns) {
            stats->next_error_event_ns = time_ns + ERROR_EVENT_INTERVAL_NS;
            *put_error_classes(classes, frame) = '\0';
            add_event(stats, time_ns, true, "error frame: ", classes);
        }
        return;
    }
    if (!decoded->layout) {
        stats->unknown_frames++;
        return;
    }
    struct ride_message *tally = &stats->messages[decoded->envelope.kind];
    const struct boosted_message *message = &decoded->message;

    follow_node(stats, decoded, time_ns);
    tally->bad_lengths += frame->len != decoded->envelope.expected_len;
    if (decoded->reception == BOOSTED_RECEIVED_MESSAGE) {
        note_battery_event(stats, message, time_ns);
        note_esc_event(stats, message, time_ns);
        take_readings(stats, message, time_ns);
        time_message(tally, &stats->nodes[decoded->layout->sender], time_ns);
        tally->latest = *message;
        tally->early = decoded->envelope.early;
    }
}
