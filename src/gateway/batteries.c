#include "gateway/batteries.h"

#include "gateway/battery_members.h"
#include "lib/support/clock.h"
#include "lib/support/json.h"
#include "lib/support/log.h"
#include "lib/support/memory.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FRESH_S 5
#define EXPENDABLE_S 600 /* a full store gives up a remote battery that is this old */
#define LOCAL_PLACES 32  /* that a broker can never fill */

struct entry {
    char id[BATTERY_ID_SIZE];
    json_t *battery;
    int64_t heard_ns; /* when its values were true */
    int severity;
    bool remote;
};

struct batteries {
    struct entry entries[BATTERIES_MAX_COUNT]; /* in the order of their ids */
    size_t count;
    struct {
        void (*on_update)(void *context, json_t *battery);
        void *context;
    } listeners[BATTERIES_MAX_LISTENERS];
    size_t listener_count;
    uint64_t refused;
    int64_t next_warning_ns;
};

struct batteries *batteries_new(struct error *error)
{
    return allocate(sizeof(struct batteries), error);
}

void batteries_free(struct batteries *batteries)
{
    for (size_t i = 0; batteries && i < batteries->count; i++) {
        json_decref(batteries->entries[i].battery);
    }
    free(batteries);
}

bool is_battery_id(const char *text)
{
    const size_t length = strspn(text, BATTERY_ID_LETTERS);

    return length > 0 && length < BATTERY_ID_SIZE && text[length] == '\0';
}

static void id_of_place(char id[BATTERY_ID_SIZE], const char *gateway, const char *bus)
{
    snprintf(id, BATTERY_ID_SIZE, "%.44s-%.19s", gateway, bus);
    for (char *at = id; *(at += strspn(at, BATTERY_ID_LETTERS)) != '\0';) {
        *at = '_';
    }
}

static bool id_of_serial(char id[BATTERY_ID_SIZE], const char *serial)
{
    const char *digits = serial + (strncmp(serial, "0x", 2) == 0 ? 2 : 0);
    size_t length = 0;

    for (; length < BATTERY_ID_SIZE - 1 && isxdigit((unsigned char)digits[length]); length++) {
        id[length] = (char)toupper((unsigned char)digits[length]);
    }
    id[length] = '\0';
    return length > 0 && digits[length] == '\0';
}

/* Where the id is, or would go. */
static size_t place_of(const struct batteries *batteries, const char *id, bool *found)
{
    size_t low = 0;

    for (size_t high = batteries->count; low < high;) {
        const size_t middle = (low + high) / 2;

        if (strcmp(batteries->entries[middle].id, id) < 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    *found = low < batteries->count && strcmp(batteries->entries[low].id, id) == 0;
    return low;
}

static void forget(struct batteries *batteries, size_t at)
{
    struct entry *entry = &batteries->entries[at];

    json_decref(entry->battery);
    memmove(entry, entry + 1, (--batteries->count - at) * sizeof *entry);
}

static bool make_room(struct batteries *batteries, bool remote, int64_t now_ns)
{
    size_t oldest = batteries->count;
    int64_t oldest_ns = now_ns - EXPENDABLE_S * NS_PER_S;

    if (batteries->count < BATTERIES_MAX_COUNT - (remote ? LOCAL_PLACES : 0)) {
        return true;
    }
    for (size_t i = 0; i < batteries->count; i++) {
        const struct entry *entry = &batteries->entries[i];

        if ((entry->remote || !remote) && entry->heard_ns < oldest_ns) {
            oldest = i;
            oldest_ns = entry->heard_ns;
        }
    }
    if (oldest == batteries->count) {
        return false;
    }
    forget(batteries, oldest);
    return true;
}

/* Takes over the battery in @p news, unless it returns why not. */
static const char *store(struct batteries *batteries, const struct entry *news, int64_t now_ns)
{
    bool found;
    size_t at = place_of(batteries, news->id, &found);

    if (found) {
        const struct entry *old = &batteries->entries[at];
        const bool has_moved =
            old->remote != news->remote ||
            strcmp(text_in(old->battery, "gateway"), text_in(news->battery, "gateway")) != 0 ||
            strcmp(text_in(old->battery, "bus"), text_in(news->battery, "bus")) != 0;
        const bool is_live = now_ns - old->heard_ns < FRESH_S * NS_PER_S;
        const bool outranks =
            old->remote && !news->remote && now_ns - news->heard_ns < FRESH_S * NS_PER_S;

        if (has_moved && !outranks && (is_live || news->heard_ns < old->heard_ns)) {
            return "its serial number is being heard somewhere else";
        }
        json_decref(old->battery);
    } else {
        if (!make_room(batteries, news->remote, now_ns)) {
            return "there are too many batteries";
        }
        at = place_of(batteries, news->id, &found);
        memmove(&batteries->entries[at + 1], &batteries->entries[at],
                (batteries->count++ - at) * sizeof *news);
    }
    batteries->entries[at] = *news;
    return NULL;
}

static void stamp_age(const struct entry *entry, int64_t now_ns)
{
    const int64_t age_ds = (now_ns - entry->heard_ns) / (NS_PER_S / 10);

    set_real(entry->battery, "age_s", (double)age_ds / 10);
}

static bool refuse(struct batteries *batteries, json_t *battery, const char *why, const char *key)
{
    batteries->refused++;
    if (log_is_due(&batteries->next_warning_ns)) {
        log_warning(NULL, "left out news of a battery from %s: %s%s (%" PRIu64 " so far)",
                    text_in(battery, "gateway"), why, key, batteries->refused);
    }
    json_decref(battery);
    return false;
}

/* A battery tells its serial number only now and then; until it does, its place names it. */
static void forget_nameless(struct batteries *batteries, const char *place_id, bool remote)
{
    bool found;
    const size_t at = place_of(batteries, place_id, &found);

    if (found && batteries->entries[at].remote == remote) {
        forget(batteries, at);
    }
}

bool batteries_update(struct batteries *batteries, const char *gateway, const char *bus,
                      bool remote, json_t *object)
{
    const int64_t now_ns = monotonic_ns();
    json_t *battery = json_object();
    struct entry news = {.battery = battery, .remote = remote, .severity = 1};
    char place_id[BATTERY_ID_SIZE];

    bus = bus ? bus : text_in(object, "bus");
    json_object_set_new_nocheck(battery, "gateway", sanitised_name(gateway));
    if (!battery || !json_is_object(object)) {
        return refuse(batteries, battery, "it is not an object", "");
    }
    const char *wrong_key = copy_battery_members(battery, object);
    if (wrong_key) {
        return refuse(batteries, battery, "it has an impossible ", wrong_key);
    }
    if (json_object_size(battery) == 1) {
        return refuse(batteries, battery, "it has no member that is known here", "");
    }
    id_of_place(place_id, gateway, bus);
    const bool has_serial = id_of_serial(news.id, text_in(battery, "serial"));
    if (!has_serial) {
        memcpy(news.id, place_id, sizeof news.id);
    }
    json_t *severity = json_object_get(battery, "severity");
    json_t *told_age = json_object_get(object, "age_s");
    double age_s = number_in(battery, "silent_s");
    if (remote && is_number_within(told_age, age_s, BATTERY_MAX_AGE_S)) {
        age_s = json_number_value(told_age);
    }
    news.heard_ns = now_ns - (int64_t)(age_s * (double)NS_PER_S);
    news.severity = severity ? (int)json_number_value(severity) : news.severity;
    json_object_set_new_nocheck(battery, "id", json_string(news.id));
    json_object_set_new_nocheck(battery, "bus", sanitised_name(bus));
    set_flag(battery, "remote", remote);
    stamp_age(&news, now_ns);

    const char *why = store(batteries, &news, now_ns);
    if (why) {
        return refuse(batteries, battery, why, "");
    }
    if (has_serial) {
        forget_nameless(batteries, place_id, remote);
    }
    for (size_t i = 0; i < batteries->listener_count; i++) {
        batteries->listeners[i].on_update(batteries->listeners[i].context, battery);
    }
    return true;
}

void batteries_mark_offline(struct batteries *batteries, const char *gateway)
{
    for (size_t i = 0; i < batteries->count; i++) {
        json_t *battery = batteries->entries[i].battery;

        if (strcmp(text_in(battery, "gateway"), gateway) == 0) {
            set_flag(battery, "offline", true);
            set_flag(battery, "silent", true);
        }
    }
}

void batteries_listen(struct batteries *batteries,
                      void (*on_update)(void *context, json_t *battery), void *context)
{
    if (batteries->listener_count == BATTERIES_MAX_LISTENERS) {
        abort();
    }
    batteries->listeners[batteries->listener_count].on_update = on_update;
    batteries->listeners[batteries->listener_count++].context = context;
}

json_t *batteries_list(struct batteries *batteries)
{
    const int64_t now_ns = monotonic_ns();
    json_t *list = json_array();

    for (int severity = 6; severity >= 0; severity--) {
        for (size_t i = 0; i < batteries->count; i++) {
            if (batteries->entries[i].severity == severity) {
                stamp_age(&batteries->entries[i], now_ns);
                json_array_append(list, batteries->entries[i].battery);
            }
        }
    }
    return list;
}
