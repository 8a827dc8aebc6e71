#include "gateway/records/records.h"

#include "gateway/battery_members.h"
#include "gateway/records/dangers.h"
#include "gateway/records/records_file.h"
#include "lib/support/clock.h"
#include "lib/support/json.h"
#include "lib/support/memory.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_EVENTS 50
#define MAX_NAME_BYTES 60
#define SAVE_EVERY_S 300 /* for the last values and the events, to spare the SD card */
#define MIN_RESTORED_AGE_S 10
#define MAX_RESTORED_AGE_S 1e8
#define DISPROVED_S 60 /* of a sound verdict */

struct records {
    struct ev_loop *loop;
    const char *gateway;
    struct batteries *batteries;
    struct records_file *file;
    json_t *root;
    json_t *by_id;
    json_t *sound_since_s; /* by id, on the monotonic clock */
    ev_timer saving;
    bool has_news;
};

json_t *records_root(struct records *records)
{
    return records->root;
}

json_t *records_find(struct records *records, const char *id)
{
    return json_object_get(records->by_id, id);
}

void records_save(struct records *records)
{
    records->has_news = false;
    records_file_save(records->file, records->root);
}

void records_add_event(struct records *records, const char *id, const char *format, ...)
{
    json_t *record = records_find(records, id);
    json_t *events = array_in(record, "events");
    json_t *event = append_object(events);
    struct error line;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(line.text, sizeof line.text, format, arguments);
    va_end(arguments);
    set_integer(event, "time_s", wall_s());
    json_object_set_new(event, "text", sanitised_advice(line.text));
    while (json_array_size(events) > MAX_EVENTS) {
        json_array_remove(events, 0);
    }
    records->has_news = true;
}

/* Only a battery that is silent and has no danger gives up its record. */
static bool make_room(struct records *records)
{
    const char *oldest = NULL;
    double oldest_s = INFINITY;
    const char *id;
    json_t *record;

    if (json_object_size(records->by_id) < RECORDS_MAX_COUNT) {
        return true;
    }
    json_object_foreach (records->by_id, id, record) {
        if (number_in(record, "heard_s") < oldest_s && !dangers_remain(record) &&
            (flag_in(record, "left") || flag_in(record, "forgotten"))) {
            oldest = id;
            oldest_s = number_in(record, "heard_s");
        }
    }
    json_object_del(records->sound_since_s, oldest);
    return json_object_del(records->by_id, oldest) == 0;
}

static const char *bus_of(json_t *record)
{
    return text_in(json_object_get(record, "last"), "bus");
}

static void claim_bus(struct records *records, json_t *record, const char *bus)
{
    const char *id;
    json_t *other;

    json_object_foreach (records->by_id, id, other) {
        if (other != record && strcmp(bus_of(other), bus) == 0) {
            set_flag(other, "left", true);
        }
    }
    json_object_del(record, "left");
}

static bool are_of_one_kind(const char *one, const char *other)
{
    return strcmp(one, other) == 0 || strcmp(one, "unknown") == 0 || strcmp(other, "unknown") == 0;
}

void records_assume_serial(struct records *records, const char *bus, json_t *news)
{
    const char *id;
    json_t *record;

    json_object_foreach (json_object_get(news, "serial") ? NULL : records->by_id, id, record) {
        json_t *last = json_object_get(record, "last");

        if (!flag_in(record, "left") && strcmp(bus_of(record), bus) == 0 &&
            text_in(last, "serial")[0] != '\0' &&
            are_of_one_kind(text_in(last, "kind"), text_in(news, "kind"))) {
            json_object_set(news, "serial", json_object_get(last, "serial"));
            set_flag(news, "serial_assumed", true);
        }
    }
}

/* True once the battery's own verdict has been "sound" for long enough. */
static bool stays_sound(struct records *records, json_t *battery)
{
    const char *id = text_in(battery, "id");
    const int64_t now_s = monotonic_ns() / NS_PER_S;

    if (strcmp(text_in(battery, "verdict"), "sound") != 0 || flag_in(battery, "silent") ||
        flag_in(battery, "serial_assumed")) {
        json_object_del(records->sound_since_s, id);
        return false;
    }
    if (!json_object_get(records->sound_since_s, id)) {
        set_integer(records->sound_since_s, id, now_s);
    }
    return (double)now_s - number_in(records->sound_since_s, id) >= DISPROVED_S;
}

static void copy_action(json_t *battery, json_t *action)
{
    if (action) {
        json_object_set_new(battery, "action",
                            json_pack("{s:o, s:I, s:o, s:o}", "name",
                                      sanitised_name(text_in(action, "name")), "id",
                                      json_integer_value(json_object_get(action, "id")), "phase",
                                      sanitised_name(text_in(action, "phase")), "error",
                                      sanitised_advice(text_in(action, "error"))));
    }
}

static bool amend_own(struct records *records, json_t *battery, json_t *news)
{
    const char *id = text_in(battery, "id");
    const bool is_new = !records_find(records, id);
    json_t *record = !is_new || make_room(records) ? object_in(records->by_id, id) : NULL;
    const bool is_silent = flag_in(battery, "silent");
    bool must_save = dangers_take(record, json_object_get(news, "dangers")) || is_new;

    if (!record) {
        return true;
    }
    if (!is_silent || is_new) {
        must_save |= flag_in(record, "left") || flag_in(record, "forgotten");
        json_object_del(record, "forgotten");
        claim_bus(records, record, text_in(battery, "bus"));
        set_real(record, "heard_s", (double)wall_s() - number_in(battery, "silent_s"));
        records->has_news = true;
    }
    json_t *last = json_object_get(record, "last");
    must_save |= number_in(last, "severity") != number_in(battery, "severity") &&
                 number_in(battery, "severity") > 1;
    must_save |= stays_sound(records, battery) && dangers_end(record, false);
    json_object_set_new(record, "last", json_copy(battery));
    copy_action(battery, json_object_get(news, "action"));
    must_save |= dangers_follow_clear(record, battery);
    if (must_save) {
        records_save(records);
    }
    dangers_apply(record, battery);
    if (text_in(record, "name")[0] != '\0') {
        json_object_set_new(battery, "name", sanitised_name(text_in(record, "name")));
    }
    return !flag_in(record, "forgotten");
}

static bool amend(void *context, json_t *battery, json_t *news)
{
    if (!flag_in(battery, "remote")) {
        return amend_own(context, battery, news);
    }
    dangers_apply(records_find(context, text_in(battery, "id")),
                  battery); /* it may have been ours */
    return true;
}

/* What was known of a battery before it told its serial number still holds. */
static void on_removal(void *context, const char *id, const char *new_id)
{
    struct records *records = context;
    json_t *nameless = json_incref(records_find(records, id));

    if (nameless && new_id) {
        json_object_del(records->by_id, id);
        json_object_del(records->sound_since_s, id);
        json_t *record = object_in(records->by_id, new_id);

        dangers_merge(record, nameless);
        json_object_del(nameless, "forgotten");
        json_object_update_missing(record, nameless);
        records_save(records);
    }
    json_decref(nameless);
}

/* Puts the record's last values into the store, amended afresh. */
static void restore(struct records *records, const char *id, double age_s)
{
    json_t *last = json_copy(json_object_get(records_find(records, id), "last"));

    if (age_s > 0 && json_object_get(last, "cells_age_s")) {
        set_real(
            last, "cells_age_s",
            floor(number_in(last, "cells_age_s") + fmax(age_s - number_in(last, "silent_s"), 0)));
    }
    if (age_s > 0) {
        set_flag(last, "silent", true);
        set_integer(last, "silent_s", (int64_t)age_s);
    }
    batteries_restore(records->batteries, id, records->gateway, last);
    json_decref(last);
}

/* So that a change shows at once, also in a battery of which no more news will come. */
static bool show_change(struct records *records, const char *id)
{
    json_t *battery = batteries_find(records->batteries, id);

    records_save(records);
    if (battery && !flag_in(battery, "remote")) {
        restore(records, id, flag_in(battery, "silent") ? fmax(number_in(battery, "age_s"), 1) : 0);
    }
    return true;
}

static json_t *own_record(struct records *records, const char *id, struct error *error)
{
    json_t *record = records_find(records, id);

    if (!record) {
        error_set(error, "this gateway keeps no record of that battery; use the page of the "
                         "gateway that hears it");
    }
    return record;
}

bool records_name(struct records *records, const char *id, const char *name, struct error *error)
{
    json_t *record = own_record(records, id, error);
    json_t *plain = sanitised_name(name);
    const bool is_plain = plain && strcmp(json_string_value(plain), name) == 0;

    json_decref(plain);
    if (!record) {
        return false;
    }
    if (strlen(name) > MAX_NAME_BYTES || !is_plain) {
        return FAIL(error, "a name is one line of up to %d bytes", MAX_NAME_BYTES);
    }
    set_text(record, "name", name);
    return show_change(records, id);
}

bool records_dismiss_dangers(struct records *records, const char *id, struct error *error)
{
    json_t *record = own_record(records, id, error);

    if (!record) {
        return false;
    }
    if (flag_in(record, "shows_danger") &&
        !flag_in(batteries_find(records->batteries, id), "silent")) {
        return FAIL(error, "the battery shows the fault now, so the warning stays");
    }
    if (!dangers_end(record, true)) {
        return FAIL(error, "there is no warning to dismiss");
    }
    records_add_event(records, id, "The owner dismissed its warning.");
    return show_change(records, id);
}

bool records_forget(struct records *records, const char *id, struct error *error)
{
    json_t *battery = batteries_find(records->batteries, id);
    json_t *record = flag_in(battery, "remote") ? NULL : records_find(records, id);

    if (!flag_in(battery, "silent") && number_in(battery, "age_s") < MIN_RESTORED_AGE_S) {
        return FAIL(error,
                    "it is being heard, so it would come straight back; switch it off first");
    }
    json_object_del(record, "name");
    json_object_del(record, "events");
    set_flag(record, "forgotten", true);
    records_save(records);
    batteries_remove(records->batteries, id);
    return true;
}

void records_describe(struct records *records, json_t *out)
{
    json_t *status = set_object(out, "records");
    struct error error;
    const bool is_sound = records_file_is_sound(records->file, &error);

    set_flag(status, "saved", is_sound);
    if (!is_sound) {
        set_text(status, "error", error.text);
    }
}

static void on_saving(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct records *records = watcher->data;

    (void)loop;
    (void)events;
    if (records->has_news) {
        records_save(records);
    }
}

static void restore_all(struct records *records)
{
    const char *id;
    json_t *record;
    void *next;

    json_object_foreach_safe(records->by_id, next, id, record)
    {
        /* A Pi has no clock battery, so the age may come out as nothing. */
        const double age_s = (double)wall_s() - number_in(record, "heard_s");

        if (!is_battery_id(id) || !json_is_object(record)) {
            json_object_del(records->by_id, id);
        } else {
            restore(records, id, fmin(fmax(age_s, MIN_RESTORED_AGE_S), MAX_RESTORED_AGE_S));
        }
    }
}

struct records *records_open(struct ev_loop *loop, const struct gateway_options *options,
                             struct batteries *batteries, struct error *error)
{
    struct records *records = allocate(sizeof *records, error);

    if (!records) {
        return NULL;
    }
    if (!(records->file = records_file_open(options->state_folder, &records->root, error))) {
        json_decref(records->root);
        free(records);
        return NULL;
    }
    records->loop = loop;
    records->gateway = options->name;
    records->batteries = batteries;
    records->by_id = json_object_get(records->root, "batteries");
    records->sound_since_s = json_object();
    ev_timer_init(&records->saving, on_saving, SAVE_EVERY_S, SAVE_EVERY_S);
    records->saving.data = records;
    ev_timer_start(loop, &records->saving);
    batteries_amend_with(batteries, amend, records);
    batteries_listen_for_removal(batteries, on_removal, records);
    restore_all(records);
    return records;
}

void records_close(struct records *records)
{
    if (records) {
        ev_timer_stop(records->loop, &records->saving);
        on_saving(records->loop, &records->saving, 0);
        records_file_close(records->file);
        json_decref(records->sound_since_s);
        json_decref(records->root);
        free(records);
    }
}
