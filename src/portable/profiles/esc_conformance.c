/* Checks a battery's frames against the message table: their lengths, periods and counter. */
#include "esc.h"
#include "portable/core/line.h"

#include <string.h>

#define SILENCE_MS 1000U
#define LOG_INTERVAL_MS 10000U
#define MISSING_PERIODS 3U
#define MISSING_GRACE_MS 500U

enum message_state {
    AWAITED,
    SEEN,
    MISSING
};

enum finding {
    BAD_LENGTH,
    LATE,
    GAP
};

static void log_finding(struct boosted_judge *judge, enum finding finding, enum boosted_kind kind,
                        uint32_t found, uint32_t expected, uint32_t now_ms)
{
    static const char *const words[][2] = {
        [BAD_LENGTH] = {" has a length of ", ", not "},
        [LATE] = {" is late: ", " ms since the last, not "},
        [GAP] = {" follows a counter gap; frames lost: ", NULL},
    };
    struct boosted_text rest;

    if (judge->hushed[finding].armed) {
        return;
    }
    boosted_timer_start(&judge->hushed[finding], now_ms, LOG_INTERVAL_MS);
    boosted_text_start(&rest, words[finding][0]);
    boosted_text_add_number(&rest, (int32_t)found);
    if (words[finding][1]) {
        boosted_text_add_figure(&rest, words[finding][1], (int32_t)expected);
    }
    LOG_JOINED(judge->host, BOOSTED_LOG_WARNING, boosted_layouts[kind].name, rest.chars);
}

static uint16_t period_ms(enum boosted_kind kind, bool early)
{
    /* A real XRB 2.5.1 sends its design only while it announces. */
    if (kind == BOOSTED_BATTERY_DESIGN || boosted_layouts[kind].sender != BOOSTED_NODE_BATTERY) {
        return 0;
    }
    return early ? boosted_layouts[kind].early_period_ms : boosted_layouts[kind].period_ms;
}

static bool is_required(enum boosted_kind kind, enum boosted_battery_type battery)
{
    if (battery == BOOSTED_EARLY_SRB) {
        return kind == BOOSTED_BATTERY_PING || kind == BOOSTED_VOLTAGES;
    }
    return period_ms(kind, false) > 0 && (battery == BOOSTED_XRB || kind != BOOSTED_POWER_LIMITS);
}

static void reset_checks(struct boosted_judge *judge, uint32_t now_ms)
{
    memset(&judge->counter, 0, sizeof judge->counter);
    for (uint8_t kind = 0; kind < (uint8_t)BOOSTED_KIND_COUNT; kind++) {
        judge->standing[kind] = AWAITED;
        judge->seen_ms[kind] = now_ms;
    }
    judge->shutting_down = false;
}

static void check_period(struct boosted_judge *judge, enum boosted_kind kind, bool early,
                         uint32_t now_ms)
{
    const uint16_t period = period_ms(kind, early);
    const uint32_t interval_ms = now_ms - judge->seen_ms[kind];

    if (judge->standing[kind] == MISSING) {
        LOG_JOINED(judge->host, BOOSTED_LOG_INFO, boosted_layouts[kind].name, " has come");
    } else if (judge->standing[kind] == SEEN && period > 0 && interval_ms > period + period / 2U) {
        judge->findings.late_periods++;
        log_finding(judge, LATE, kind, interval_ms, period, now_ms);
    }
    judge->standing[kind] = SEEN;
    judge->seen_ms[kind] = now_ms;
}

void boosted_judge_see(struct boosted_judge *judge, const struct boosted_frame *frame,
                       const struct boosted_envelope *envelope,
                       const struct boosted_message *message, uint32_t now_ms)
{
    const bool restarted = judge->shutting_down && envelope->kind == BOOSTED_BATTERY_VERSION;

    if (!judge->present.armed || restarted) {
        reset_checks(judge, now_ms);
        LOG_JOINED(judge->host, BOOSTED_LOG_INFO, "the battery", " is here");
    }
    boosted_timer_start(&judge->present, now_ms, SILENCE_MS);
    if (frame->len != envelope->expected_len) {
        judge->findings.bad_lengths++;
        log_finding(judge, BAD_LENGTH, envelope->kind, frame->len, envelope->expected_len, now_ms);
    }
    if (!envelope->early) {
        const uint8_t lost = boosted_counter_watch_see(&judge->counter, envelope->counter);

        if (lost > 0) {
            judge->findings.counter_gaps += lost;
            log_finding(judge, GAP, envelope->kind, lost, 0, now_ms);
        }
    }
    if (!message || judge->shutting_down) {
        return;
    }
    check_period(judge, message->kind, envelope->early, now_ms);
    if (message->kind == BOOSTED_POWER_STATE && !envelope->early &&
        boosted_message_get(message, BOOSTED_POWER_STATE_STATE) != BOOSTED_POWER_ON) {
        judge->shutting_down = true;
        LOG_JOINED(judge->host, BOOSTED_LOG_INFO, "the battery", " is shutting down");
    }
}

void boosted_judge_miss(struct boosted_judge *judge, enum boosted_kind kind)
{
    if (judge->present.armed && !judge->shutting_down && judge->standing[kind] != MISSING) {
        judge->standing[kind] = MISSING;
        judge->findings.missing_messages++;
        LOG_JOINED(judge->host, BOOSTED_LOG_WARNING, boosted_layouts[kind].name, " is missing");
    }
}

void boosted_judge_review(struct boosted_judge *judge, enum boosted_battery_type battery,
                          uint32_t now_ms)
{
    for (size_t i = 0; i < sizeof judge->hushed / sizeof judge->hushed[0]; i++) {
        boosted_timer_expired(&judge->hushed[i], now_ms);
    }
    if (boosted_timer_expired(&judge->present, now_ms) && !judge->shutting_down) {
        LOG_JOINED(judge->host, BOOSTED_LOG_WARNING, "the battery", " has gone quiet");
    }
    for (uint8_t index = 0; index < (uint8_t)BOOSTED_KIND_COUNT; index++) {
        const enum boosted_kind kind = (enum boosted_kind)index;
        const uint32_t allowed_ms =
            (uint32_t)period_ms(kind, battery == BOOSTED_EARLY_SRB) * MISSING_PERIODS +
            MISSING_GRACE_MS;

        if (is_required(kind, battery) && now_ms - judge->seen_ms[kind] > allowed_ms) {
            boosted_judge_miss(judge, kind);
        }
    }
}
