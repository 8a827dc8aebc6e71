#include "gateway/records/dangers.h"

#include "gateway/battery_members.h"
#include "lib/battery/verdict.h"
#include "lib/support/json.h"

#include <string.h>

/* A danger is remembered while it has advice. Its id stays after that. */
static json_t *kept(json_t *record, size_t danger)
{
    return json_object_get(json_object_get(record, "dangers"), danger_names[danger]);
}

static bool is_remembered(json_t *record, size_t danger)
{
    return text_in(kept(record, danger), "advice")[0] != '\0';
}

static void keep(json_t *record, size_t danger, json_t *finding)
{
    json_t *out = set_object(object_in(record, "dangers"), danger_names[danger]);

    set_real(out, "id", number_in(finding, "id"));
    json_object_set_new(out, "advice", sanitised_advice(text_in(finding, "advice")));
}

bool dangers_take(json_t *record, json_t *found)
{
    bool has_new = false;
    bool is_present = false;

    for (size_t i = 0; i < json_array_size(found); i++) {
        json_t *finding = json_array_get(found, i);

        for (size_t danger = 0; danger < DANGER_COUNT; danger++) {
            if (strcmp(text_in(finding, "reason"), danger_names[danger]) != 0) {
                continue;
            }
            if (number_in(finding, "id") != number_in(kept(record, danger), "id")) {
                keep(record, danger, finding);
                has_new = true;
            }
            is_present |= flag_in(finding, "present");
        }
    }
    set_flag(record, "shows_danger", is_present);
    return has_new;
}

void dangers_merge(json_t *record, json_t *other)
{
    for (size_t danger = 0; danger < DANGER_COUNT; danger++) {
        if (kept(other, danger) && !is_remembered(record, danger)) {
            keep(record, danger, kept(other, danger));
        }
    }
}

bool dangers_remain(json_t *record)
{
    bool remain = false;

    for (size_t danger = 0; danger < DANGER_COUNT; danger++) {
        remain |= is_remembered(record, danger);
    }
    return remain;
}

/* The daemon forgets a clear when it restarts, and when the battery has been off for a while. */
bool dangers_follow_clear(json_t *record, json_t *battery)
{
    json_t *action = json_object_get(battery, "action");
    json_t *clear = json_object_get(record, "clear");
    const char *phase = text_in(action, "phase");

    if (strcmp(text_in(action, "name"), "clear_lockout") == 0 &&
        number_in(action, "id") != number_in(clear, "id") &&
        (strcmp(phase, "watching") == 0 || strcmp(phase, "done") == 0)) {
        json_object_set_new(
            record, "clear",
            json_pack("{s:f, s:i}", "id", number_in(action, "id"), "left_s", RELOCK_S));
        return true;
    }
    if (number_in(clear, "left_s") <= 0 || flag_in(battery, "silent")) {
        return false;
    }
    const bool is_locked = strcmp(text_in(battery, "state"), "error") == 0;
    char advice[VERDICT_ADVICE_SIZE];

    set_real(clear, "left_s",
             is_locked ? 0 : number_in(clear, "left_s") - 1); /* news comes each second */
    if (is_locked) {
        word_past_danger(&(struct evidence){0}, DANGER_LOCKED_AGAIN, advice);
        set_text(object_in(object_in(record, "dangers"), danger_names[DANGER_LOCKED_AGAIN]),
                 "advice", advice);
    }
    return is_locked;
}

/* Only heat that is there now is more urgent, and a danger that shows now has the newer figures. */
static bool outranks(size_t danger, json_t *battery)
{
    const int severity = (int)number_in(battery, "severity");
    const char *reason = text_in(battery, "reason");

    if (danger == DANGER_LOCKED_AGAIN) {
        return severity > VERDICT_UNKNOWN && severity < VERDICT_DO_NOT_CHARGE;
    }
    return strcmp(reason, "too_hot") != 0 && strcmp(reason, "heating_up") != 0 &&
           strcmp(reason, danger_names[danger]) != 0 &&
           strcmp(reason, danger_names[DANGER_DAMAGED_CELL]) != 0;
}

void dangers_apply(json_t *record, json_t *battery)
{
    if (dangers_remain(record)) {
        set_flag(battery, "remembered", true);
    }
    for (size_t danger = 0; danger < DANGER_COUNT; danger++) {
        if (is_remembered(record, danger) && outranks(danger, battery)) {
            const int kind = danger == DANGER_LOCKED_AGAIN &&
                                     number_in(battery, "severity") >= VERDICT_SAFE_TO_CLEAR
                                 ? VERDICT_NOT_SAFE_TO_CLEAR
                                 : VERDICT_DO_NOT_CHARGE;

            set_text(battery, "verdict", verdict_words[kind]);
            set_integer(battery, "severity", kind);
            set_text(battery, "reason", danger_names[danger]);
            json_object_set_new(battery, "advice",
                                sanitised_advice(text_in(kept(record, danger), "advice")));
            json_object_del(battery, "time_left_s");
            return;
        }
    }
}

bool dangers_end(json_t *record, bool all)
{
    bool ended = false;

    for (size_t danger = all ? 0 : DANGER_DAMAGED_CELL + 1; danger < DANGER_COUNT; danger++) {
        ended |= json_object_del(kept(record, danger), "advice") == 0;
    }
    return ended;
}
