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

    for (size_t i = 0; i < json_array_size(found); i++) {
        json_t *finding = json_array_get(found, i);

        for (size_t danger = 0; danger < DANGER_COUNT; danger++) {
            if (strcmp(text_in(finding, "reason"), danger_names[danger]) == 0 &&
                number_in(finding, "id") != number_in(kept(record, danger), "id")) {
                keep(record, danger, finding);
                has_new = true;
            }
        }
    }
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

bool dangers_show_in(json_t *battery)
{
    bool show = false;

    for (size_t danger = 0; danger < DANGER_COUNT; danger++) {
        show |= strcmp(text_in(battery, "reason"), danger_names[danger]) == 0;
    }
    return show;
}

/* A danger that is past outranks a cold pack on the charger, whose advice is to try again later. */
static bool outranks(size_t danger, json_t *battery)
{
    const int severity = (int)number_in(battery, "severity");
    const char *reason = text_in(battery, "reason");

    if (danger == DANGER_LOCKED_AGAIN) {
        return strcmp(reason, "locked_out") == 0;
    }
    return severity < VERDICT_DO_NOT_CHARGE || strcmp(reason, "too_cold") == 0;
}

void dangers_apply(json_t *record, json_t *battery)
{
    if (dangers_remain(record)) {
        set_flag(battery, "remembered", true);
    }
    for (size_t danger = 0; danger < DANGER_COUNT; danger++) {
        if (is_remembered(record, danger) && outranks(danger, battery)) {
            const int kind =
                danger == DANGER_LOCKED_AGAIN ? VERDICT_NOT_SAFE_TO_CLEAR : VERDICT_DO_NOT_CHARGE;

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
