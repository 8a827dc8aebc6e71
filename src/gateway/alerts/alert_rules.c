#include "gateway/alerts/alert_rules.h"

#include "lib/battery/description.h"
#include "lib/battery/verdict.h"
#include "lib/support/append.h"
#include "lib/support/error.h"
#include "lib/support/json.h"

#include <string.h>

/* How long something must last before it is told. */
#define URGENT_S 2
#define SETTLED_S 8
#define SILENCE_S 12
#define RECOVERED_S 300

#define SPREAD_MARGIN_MV 20 /* so that a spread which hovers at the limit is told once */

enum {
    ORDINARY = 3,
    HIGH = 4,
    URGENT = 5
};

/* From the worst down. A row's place is its bit in the saved records, so no row may move. */
static const struct trouble {
    const char *reasons; /* of the verdicts that show it */
    int severity;
    int priority;
    const char *title;
    int spread_mv; /* where it begins, if it is an imbalance */
} troubles[TROUBLE_COUNT] = {
    {"too_hot heating_up overheated", VERDICT_DO_NOT_CHARGE, URGENT, "do not charge"},
    {"damaged_cell", VERDICT_DO_NOT_CHARGE, URGENT, "do not charge"},
    {"drifting_apart", VERDICT_DO_NOT_CHARGE, URGENT, "do not charge"},
    {"too_warm", VERDICT_DO_NOT_CHARGE, URGENT, "do not charge"},
    {"too_cold", VERDICT_DO_NOT_CHARGE, URGENT, "do not charge"},
    {"locked_again", VERDICT_SAFE_TO_CLEAR, HIGH, "locked out again"},
    {"locked_out", VERDICT_SAFE_TO_CLEAR, HIGH, "locked out"},
    {"unbalanced", VERDICT_CLOSE_TO_LOCKOUT, HIGH, "close to lockout", CLOSE_SPREAD_MV},
    {"unbalanced", VERDICT_NEEDS_BALANCING, ORDINARY, "needs balancing", BALANCED_SPREAD_MV},
};

enum {
    HOT = 1U << 0,
    WARM = 1U << 3,
    IMBALANCE = 3U << 7
};

static double spread_of(json_t *battery)
{
    return number_in(battery, "judged_highest_mv") - number_in(battery, "judged_lowest_mv");
}

/* A daemon of an earlier release gives no reason, so the severity alone must do. */
static unsigned troubles_of(json_t *battery, int severity)
{
    const char *reason = text_in(battery, "reason");
    unsigned found = 0;

    reason = reason[0] != '\0'                   ? reason
             : severity == VERDICT_DO_NOT_CHARGE ? "damaged_cell"
             : severity >= VERDICT_SAFE_TO_CLEAR ? "locked_out"
                                                 : "unbalanced";
    for (unsigned i = 0; i < TROUBLE_COUNT; i++) {
        found |=
            severity >= troubles[i].severity && strstr(troubles[i].reasons, reason) ? 1U << i : 0;
    }
    return found;
}

/* A worse verdict may hide a trouble, which has not passed for that. */
static void follow_troubles(struct battery_watch *watch, json_t *battery, int severity,
                            const struct watch_listener *listener)
{
    const unsigned found = troubles_of(battery, severity);
    unsigned *told = &watch->alerted.troubles;

    for (unsigned i = 0; i < TROUBLE_COUNT; i++) {
        const struct trouble *trouble = &troubles[i];
        const unsigned bit = 1U << i;
        const bool has_passed =
            severity < trouble->severity &&
            (!(bit & IMBALANCE) || spread_of(battery) <= trouble->spread_mv - SPREAD_MARGIN_MV);

        watch->present_s[i] = found & bit ? watch->present_s[i] + 1 : 0;
        watch->absent_s[i] = has_passed ? watch->absent_s[i] + 1 : 0;
        *told &= watch->absent_s[i] >= RECOVERED_S ? ~bit : ~0U;
        if (!(*told & bit) &&
            watch->present_s[i] > (trouble->priority == URGENT ? URGENT_S : SETTLED_S)) {
            listener->on_alert(listener->context, battery, trouble->title,
                               text_in(battery, "advice"), trouble->priority);
            /* What it passes on its way back is no news. */
            *told |= bit | found | (bit & HOT ? WARM : 0) |
                     (trouble->severity == VERDICT_SAFE_TO_CLEAR ? IMBALANCE : 0);
        }
    }
}

static void follow_balancing(struct alerted *alerted, json_t *battery, int severity,
                             const struct watch_listener *listener)
{
    if (severity == VERDICT_SOUND && alerted->is_balancing) {
        alerted->has_balanced = true;
        listener->on_alert(listener->context, battery, "balancing is done",
                           text_in(battery, "advice"), ORDINARY);
    }
    alerted->has_balanced &= (alerted->troubles & IMBALANCE) != 0;
    if (severity != VERDICT_NEEDS_BALANCING && severity != VERDICT_CLOSE_TO_LOCKOUT) {
        alerted->is_balancing = false;
    } else if (flag_in(battery, "charger") &&
               (!alerted->has_balanced ||
                spread_of(battery) > BALANCED_SPREAD_MV + SPREAD_MARGIN_MV)) {
        alerted->is_balancing = true;
    }
}

static void follow_verdict(struct battery_watch *watch, json_t *battery,
                           const struct watch_listener *listener)
{
    const int severity = severity_of(battery);
    const unsigned verdict = troubles_of(battery, severity) << 8 | (unsigned)severity;

    watch->verdict_s = verdict == watch->verdict ? watch->verdict_s + 1 : 0;
    watch->verdict = verdict;
    if (severity == VERDICT_UNKNOWN) {
        return;
    }
    follow_troubles(watch, battery, severity, listener);
    if (watch->verdict_s < (severity == VERDICT_DO_NOT_CHARGE ? URGENT_S : SETTLED_S)) {
        return;
    }
    if (verdict != watch->logged_verdict) {
        char text[VERDICT_ADVICE_SIZE] = "";

        watch->logged_verdict = verdict;
        append(text, sizeof text, "Verdict: %s. %.*s", verdict_words[severity],
               (int)strcspn(text_in(battery, "advice"), ".") + 1, text_in(battery, "advice"));
        listener->on_event(listener->context, battery, text);
    }
    follow_balancing(&watch->alerted, battery, severity, listener);
}

static void follow_silence(struct battery_watch *watch, json_t *battery,
                           const struct watch_listener *listener)
{
    watch->heard_s = 0;
    if (++watch->silent_s != SILENCE_S || !(watch->was_heard || watch->alerted.misses_silence)) {
        return;
    }
    watch->was_heard = false;
    listener->on_event(listener->context, battery,
                       flag_in(battery, "offline") ? "boostedd stopped answering."
                                                   : "It fell silent.");
    if (watch->alerted.misses_silence) {
        watch->alerted.misses_silence = false;
        watch->told_silence = true;
        listener->on_alert(listener->context, battery, "silent on its charger",
                           "It was on its charger and is no longer heard, so nothing is watching "
                           "it. Go and look, or unplug the charger.",
                           HIGH);
    }
}

static void follow_action(struct battery_watch *watch, json_t *battery,
                          const struct watch_listener *listener)
{
    json_t *action = json_object_get(battery, "action");
    const bool is_done = strcmp(text_in(action, "phase"), "done") == 0;
    char text[sizeof(struct error)] = "";

    if (strcmp(text_in(action, "name"), "clear_lockout") != 0 ||
        number_in(action, "id") == watch->ended_action ||
        (!is_done && strcmp(text_in(action, "phase"), "failed") != 0)) {
        return;
    }
    watch->ended_action = number_in(action, "id");
    append(text, sizeof text,
           is_done ? "The lockout was cleared.%s" : "The lockout was not cleared: %s.",
           text_in(action, "error"));
    listener->on_event(listener->context, battery, text);
}

void watch_battery(struct battery_watch *watch, json_t *battery,
                   const struct watch_listener *listener)
{
    const bool on_charger = flag_in(battery, "charger");

    follow_action(watch, battery, listener);
    follow_verdict(watch, battery, listener);
    if (flag_in(battery, "silent")) {
        follow_silence(watch, battery, listener);
        return;
    }
    if (!watch->was_heard) {
        listener->on_event(listener->context, battery,
                           on_charger ? "It is heard, on its charger." : "It is heard.");
    } else if (on_charger != watch->on_charger) {
        listener->on_event(listener->context, battery,
                           on_charger ? "The charger was plugged in."
                                      : "The charger was unplugged.");
    }
    watch->was_heard = true;
    watch->on_charger = on_charger;
    watch->silent_s = 0;
    watch->told_silence &= ++watch->heard_s < RECOVERED_S && on_charger;
    watch->alerted.misses_silence = on_charger && !watch->told_silence;
}
