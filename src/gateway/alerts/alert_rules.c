#include "gateway/alerts/alert_rules.h"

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

/* A pack that heats up soon becomes too hot, which is no news. */
static unsigned reason_bit(json_t *battery)
{
    static const char *const reasons[] = {"damaged_cell", "drifting_apart", "locked_again",
                                          "too_cold", "too_hot"};
    const char *reason = text_in(battery, "reason");

    for (unsigned i = 0; i < COUNT_OF(reasons); i++) {
        if (strcmp(strcmp(reason, "heating_up") == 0 ? "too_hot" : reason, reasons[i]) == 0) {
            return 2U << i;
        }
    }
    return 1;
}

/* Whether a lockout is safe to clear changes with the age of the cells' list. */
static int level_of(int severity)
{
    return severity == VERDICT_NOT_SAFE_TO_CLEAR ? VERDICT_SAFE_TO_CLEAR : severity;
}

static double spread_of(json_t *battery)
{
    return number_in(battery, "judged_highest_mv") - number_in(battery, "judged_lowest_mv");
}

static void follow_worsening(struct battery_watch *watch, json_t *battery, int severity,
                             const struct watch_listener *listener)
{
    struct alerted *alerted = &watch->alerted;
    const int level = level_of(severity);
    const bool is_better =
        level < alerted->level &&
        (level > VERDICT_SOUND || spread_of(battery) <= BALANCED_SPREAD_MV - SPREAD_MARGIN_MV);

    watch->better_s = is_better ? watch->better_s + 1 : 0;
    if (watch->better_s >= RECOVERED_S) {
        *alerted = (struct alerted){level, reason_bit(battery), alerted->is_balancing,
                                    alerted->has_balanced && level > VERDICT_SOUND};
    }
    if (level > alerted->level || (level == alerted->level && level > VERDICT_SOUND &&
                                   !(alerted->reasons & reason_bit(battery)))) {
        alerted->reasons = reason_bit(battery) | (level == alerted->level ? alerted->reasons : 0);
        alerted->level = level;
        listener->on_alert(listener->context, battery,
                           severity == VERDICT_SAFE_TO_CLEAR ||
                                   severity == VERDICT_NOT_SAFE_TO_CLEAR
                               ? "locked out"
                               : verdict_words[severity],
                           text_in(battery, "advice"),
                           severity == VERDICT_DO_NOT_CHARGE    ? URGENT
                           : severity > VERDICT_NEEDS_BALANCING ? HIGH
                                                                : ORDINARY);
    }
}

static void follow_balancing(struct alerted *alerted, json_t *battery, int severity,
                             const struct watch_listener *listener)
{
    if (severity == VERDICT_SOUND && alerted->is_balancing) {
        alerted->has_balanced = true;
        listener->on_alert(listener->context, battery, "balancing is done",
                           "Its cells are level again. You can unplug the charger.", ORDINARY);
    }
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
    const int severity = json_object_get(battery, "severity") ? (int)number_in(battery, "severity")
                                                              : VERDICT_UNKNOWN;
    const unsigned verdict = reason_bit(battery) << 8 | (unsigned)severity;

    watch->verdict_s = verdict == watch->verdict ? watch->verdict_s + 1 : 0;
    watch->verdict = verdict;
    if (severity == VERDICT_UNKNOWN ||
        watch->verdict_s < (severity == VERDICT_DO_NOT_CHARGE ? URGENT_S : SETTLED_S)) {
        return;
    }
    if (verdict != watch->logged_verdict) {
        char text[VERDICT_ADVICE_SIZE] = "";

        watch->logged_verdict = verdict;
        append(text, sizeof text, "Verdict: %s. %.*s", verdict_words[severity],
               (int)strcspn(text_in(battery, "advice"), ".") + 1, text_in(battery, "advice"));
        listener->on_event(listener->context, battery, text);
    }
    follow_worsening(watch, battery, severity, listener);
    follow_balancing(&watch->alerted, battery, severity, listener);
}

static void follow_silence(struct battery_watch *watch, json_t *battery,
                           const struct watch_listener *listener)
{
    watch->heard_s = 0;
    if (++watch->silent_s != SILENCE_S || !watch->was_heard) {
        return;
    }
    watch->was_heard = false;
    listener->on_event(listener->context, battery,
                       flag_in(battery, "offline") ? "boostedd stopped answering."
                                                   : "It fell silent.");
    if (watch->on_charger && !watch->told_silence) {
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
}
