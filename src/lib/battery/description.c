#include "lib/battery/description.h"

#include "lib/battery/health.h"
#include "lib/decode/decoder.h"
#include "lib/support/append.h"
#include "lib/support/json.h"

#include <math.h>
#include <string.h>

static void set_spelt(json_t *out, const char *key, const struct battery_state *state,
                      enum boosted_kind kind, uint8_t field)
{
    struct value value;

    if (battery_state_has(state, kind)) {
        spell_value(&state->latest[kind], field, &value);
        set_text(out, key, value.chars);
    }
}

static const char *power_state_of(const struct battery_state *state)
{
    if (battery_state_sends_only_buttons(state)) {
        return "buttons_only";
    }
    if (battery_state_reading(state, BOOSTED_POWER_STATE, BOOSTED_POWER_STATE_STATE) !=
        BOOSTED_POWER_ON) {
        return "off";
    }
    if (battery_state_is_locked_out(state)) {
        return "error";
    }
    if (battery_state_is_on_charger(state)) {
        return "charging";
    }
    return battery_state_has(state, BOOSTED_CHARGE) || battery_state_has(state, BOOSTED_VOLTAGES)
               ? "normal"
               : "starting";
}

static void describe_readings(const struct battery_state *state, int64_t now_ns, json_t *out)
{
    const struct extremes cells = health_extremes(state);

    if (battery_state_has(state, BOOSTED_CHARGE)) {
        set_count(out, "soc", battery_state_reading(state, BOOSTED_CHARGE, BOOSTED_CHARGE_PERCENT));
    }
    if (battery_state_has(state, BOOSTED_VOLTAGES)) {
        set_count(out, "pack_mv",
                  battery_state_reading(state, BOOSTED_VOLTAGES, BOOSTED_VOLTAGES_PACK_MV));
    }
    if (cells.highest_mv > 0) {
        set_count(out, "lowest_cell_mv", cells.lowest_mv);
        set_count(out, "highest_cell_mv", cells.highest_mv);
        set_integer(out, "spread_mv", spread_mv(&cells));
    }
    if (battery_state_has(state, BOOSTED_CURRENT)) {
        set_integer(
            out, "current_ma",
            (int32_t)battery_state_reading(state, BOOSTED_CURRENT, BOOSTED_CURRENT_PRESENT_MA));
    }
    if (battery_state_has(state, BOOSTED_POWER_STATE)) {
        set_flag(out, "charger", battery_state_is_on_charger(state));
    }
    json_t *temperatures =
        battery_state_has(state, BOOSTED_TEMPERATURES) ? set_array(out, "temperatures_c") : NULL;
    for (uint8_t i = 0; temperatures && i < BOOSTED_PACK_TEMPERATURES; i++) {
        json_array_append_new(
            temperatures,
            json_real((int16_t)battery_state_reading(state, BOOSTED_TEMPERATURES, i) / 100.0));
    }
    if (state->cells.count > 0) {
        json_t *list = set_array(out, "cells_mv");

        for (unsigned cell = 0; cell < state->cells.count; cell++) {
            json_array_append_new(list, json_integer(state->cells.mv[cell]));
        }
        set_integer(out, "cells_age_s", (now_ns - state->listed_ns) / NS_PER_S);
    }
}

static void describe_health(const struct battery_state *state, const struct verdict *verdict,
                            json_t *out)
{
    const struct forecast forecast = trend_forecast(&state->health.trend);

    if (verdict->reason) {
        set_text(out, "reason", verdict->reason);
    }
    if (verdict->cells.highest_mv > 0) {
        set_count(out, "judged_lowest_mv", verdict->cells.lowest_mv);
        set_count(out, "judged_highest_mv", verdict->cells.highest_mv);
    }
    if (forecast.distinct) {
        set_real(out, "spread_mv_per_h", round(forecast.mv_per_h * 100) / 100);
    }
    if (forecast.left_s >= 0) {
        set_integer(out, "time_left_s", llround(forecast.left_s));
    }
    set_integer(out, "no_current_s", health_without_current_ns(state) / NS_PER_S);
}

void describe_dangers(const struct battery_state *state, json_t *battery)
{
    json_t *dangers = set_array(battery, "dangers");

    for (size_t i = 0; i < DANGER_COUNT; i++) {
        const struct past_danger *danger = &state->health.dangers[i];

        if (danger->found_ns != 0) {
            json_t *out = append_object(dangers);

            set_text(out, "reason", danger_names[i]);
            set_integer(out, "id", danger->found_ns / NS_PER_MS);
            set_text(out, "advice", danger->advice);
            set_flag(out, "present", danger->is_present);
        }
    }
}

int severity_of(json_t *battery)
{
    json_t *severity = json_object_get(battery, "severity");

    return severity ? (int)json_number_value(severity) : VERDICT_UNKNOWN;
}

json_t *describe_battery(const struct battery_state *state, const char *bus, int64_t now_ns)
{
    const bool unwired = battery_state_sends_only_buttons(state);
    /* A press does not make the readings any newer. */
    const int64_t silent_ns =
        now_ns - (state->reported_ns != 0 ? state->reported_ns : state->heard_ns);
    json_t *out = json_object();
    struct verdict verdict;

    health_judge(state, bus, &verdict);
    set_text(out, "kind", battery_state_kind(state));
    set_spelt(out, "serial", state, BOOSTED_REGISTRATION, BOOSTED_REGISTRATION_SERIAL);
    set_spelt(out, "serial", state, BOOSTED_BATTERY_SERIAL, BOOSTED_BATTERY_SERIAL_NUMBER);
    set_spelt(out, "version", state, BOOSTED_REGISTRATION, BOOSTED_REGISTRATION_VERSION);
    set_spelt(out, "version", state, BOOSTED_BATTERY_VERSION, BOOSTED_BATTERY_VERSION_NUMBER);
    set_text(out, "state", power_state_of(state));
    set_text(out, "verdict", verdict.words);
    set_integer(out, "severity", verdict.kind);
    set_text(out, "advice",
             unwired && verdict.kind == VERDICT_UNKNOWN ? BLUE_WIRE_ADVICE : verdict.advice);
    set_text(out, "verdict_basis", verdict.by_cells ? "cells" : "summary");
    describe_readings(state, now_ns, out);
    describe_health(state, &verdict, out);
    set_integer(out, "silent_s", silent_ns / NS_PER_S);
    set_flag(out, "silent", silent_ns >= BATTERY_STATE_SILENCE_NS);
    return out;
}

const char *battery_kind_title(json_t *battery)
{
    static const char *const titles[] = {"XRB", "SRB", "Rev"};

    for (size_t i = 0; i < COUNT_OF(titles); i++) {
        if (strcasecmp(text_in(battery, "kind"), titles[i]) == 0) {
            return titles[i];
        }
    }
    return "unknown";
}

void word_battery_identity(json_t *battery, char *line, size_t size)
{
    const char *state = text_in(battery, "state");

    append(line, size, "%s battery%s%s: %s", battery_kind_title(battery),
           *text_in(battery, "serial") ? " " : "", text_in(battery, "serial"),
           strcmp(state, "buttons_only") == 0 ? "only its button is heard" : state);
    if (flag_in(battery, "silent")) {
        append(line, size, "; silent for %.0f s, so this is old", number_in(battery, "silent_s"));
    }
}

void word_battery_readings(json_t *battery, char *line, size_t size)
{
    const size_t start = strlen(line);

    if (json_object_get(battery, "soc")) {
        append(line, size, "%.0f %%", number_in(battery, "soc"));
    }
    if (json_object_get(battery, "pack_mv")) {
        append(line, size, "%s%.2f V", line[start] ? ", " : "",
               number_in(battery, "pack_mv") / 1000);
    }
    if (json_object_get(battery, "current_ma")) {
        append(line, size, "%s%.2f A", line[start] ? ", " : "",
               number_in(battery, "current_ma") / 1000);
    }
    if (json_object_get(battery, "spread_mv")) {
        append(line, size, "%scells %.0f to %.0f mV, spread %.0f mV", line[start] ? ", " : "",
               number_in(battery, "lowest_cell_mv"), number_in(battery, "highest_cell_mv"),
               number_in(battery, "spread_mv"));
    }
}
