#include "gateway/batteries.h"

#include "gateway/battery_members.h"
#include "lib/battery/description.h"
#include "lib/support/append.h"
#include "lib/support/clock.h"
#include "lib/support/json.h"
#include "lib/support/log.h"
#include "lib/support/memory.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define FRESH_S 5
#define DISPUTE_S 4      /* two buses do not hear a change at the same moment */
#define EXPENDABLE_S 600 /* a full store gives up a remote battery that is this old */
#define LOCAL_PLACES 32  /* that a broker can never fill */

struct entry {
    char id[BATTERY_ID_SIZE];
    json_t *battery;
    int64_t heard_ns;          /* when its values were true */
    int64_t disputed_since_ns; /* by live news of its serial number that differs */
    int64_t disputed_ns;
    int reported_severity; /* before it was amended */
    int severity;
    bool remote;
    bool hidden; /* forgotten, but it keeps its id, so that its warnings can return with it */
};

struct batteries {
    struct entry entries[BATTERIES_MAX_COUNT]; /* in the order of their ids */
    size_t count;
    struct listener {
        void (*on_update)(void *context, json_t *battery);
        void (*on_removal)(void *context, const char *id, const char *new_id);
        void *context;
    } listeners[BATTERIES_MAX_LISTENERS];
    size_t listener_count;
    bool (*amend)(void *context, json_t *battery, json_t *news);
    void *amender;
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

static struct entry *find(struct batteries *batteries, const char *id)
{
    bool found;
    const size_t at = place_of(batteries, id, &found);

    return found ? &batteries->entries[at] : NULL;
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

static bool is_live(const struct entry *entry, int64_t now_ns)
{
    /* Another gateway may publish less often than once a second. */
    return now_ns - entry->heard_ns <
           (FRESH_S + (int64_t)number_in(entry->battery, "period_s")) * NS_PER_S;
}

static bool is_elsewhere(const struct entry *old, const struct entry *news)
{
    return old->remote != news->remote ||
           strcmp(text_in(old->battery, "gateway"), text_in(news->battery, "gateway")) != 0 ||
           strcmp(text_in(old->battery, "bus"), text_in(news->battery, "bus")) != 0;
}

/* A worse verdict is never hidden behind a better one, however alike the readings are. */
static bool stays_disputed(struct entry *old, const struct entry *news, int64_t now_ns)
{
    if (news->reported_severity <= old->severity && !are_two_packs(old->battery, news->battery)) {
        return false;
    }
    if (old->disputed_ns == 0 || now_ns - old->disputed_ns > DISPUTE_S * NS_PER_S) {
        old->disputed_since_ns = now_ns;
    }
    old->disputed_ns = now_ns;
    return now_ns - old->disputed_since_ns >= DISPUTE_S * NS_PER_S;
}

/*
 * A serial number that is heard in a second place belongs to a pack that has moved, to one that
 * both places hear, or to a twin. A twin gets an id of its own. False if the news adds nothing.
 */
static bool settle_id(struct batteries *batteries, struct entry *news, int64_t now_ns)
{
    struct entry *old = find(batteries, news->id);
    char twin_id[BATTERY_ID_SIZE];

    id_of_twin(twin_id, news->id, text_in(news->battery, "gateway"), text_in(news->battery, "bus"));
    if (!find(batteries, twin_id)) {
        if (!old || !is_elsewhere(old, news)) {
            return true;
        }
        if (!is_live(old, now_ns) || !is_live(news, now_ns)) {
            return !is_live(old, now_ns) &&
                   (is_live(news, now_ns) || news->heard_ns > old->heard_ns + FRESH_S * NS_PER_S);
        }
        if (old->remote && !news->remote) {
            return true;
        }
        if (!stays_disputed(old, news, now_ns)) {
            return false;
        }
    }
    memcpy(news->id, twin_id, sizeof news->id);
    return true;
}

/* Takes over the battery in @p news, unless there is no room. */
static bool store(struct batteries *batteries, struct entry *news, int64_t now_ns)
{
    bool found;
    size_t at = place_of(batteries, news->id, &found);

    if (found) {
        news->disputed_since_ns = batteries->entries[at].disputed_since_ns;
        news->disputed_ns = batteries->entries[at].disputed_ns;
        json_decref(batteries->entries[at].battery);
    } else {
        if (!make_room(batteries, news->remote, now_ns)) {
            return false;
        }
        at = place_of(batteries, news->id, &found);
        memmove(&batteries->entries[at + 1], &batteries->entries[at],
                (batteries->count++ - at) * sizeof *news);
    }
    batteries->entries[at] = *news;
    return true;
}

static void stamp_age(const struct entry *entry, int64_t now_ns)
{
    const int64_t age_ds = (now_ns - entry->heard_ns) / (NS_PER_S / 10);

    set_real(entry->battery, "age_s", (double)age_ds / 10);
    if (!entry->remote &&
        !is_live(entry, now_ns)) { /* its daemon may have stopped speaking of it */
        set_flag(entry->battery, "silent", true);
    }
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

static void tell_removal(struct batteries *batteries, const struct entry *entry, const char *new_id)
{
    for (size_t i = 0; i < batteries->listener_count && !entry->remote; i++) {
        if (batteries->listeners[i].on_removal) {
            batteries->listeners[i].on_removal(batteries->listeners[i].context, entry->id, new_id);
        }
    }
}

void batteries_remove(struct batteries *batteries, const char *id)
{
    struct entry *entry = find(batteries, id);

    if (entry && entry->remote) {
        forget(batteries, (size_t)(entry - batteries->entries));
    } else if (entry) {
        entry->hidden = true;
        tell_removal(batteries, entry, NULL);
    }
}

/* A battery tells its serial number only now and then; until it does, its place names it. */
static bool choose_id(struct batteries *batteries, struct entry *news, const char *gateway,
                      const char *bus, int64_t now_ns)
{
    char place_id[BATTERY_ID_SIZE];

    id_of_place(place_id, gateway, bus);
    if (!id_of_serial(news->id, text_in(news->battery, "serial"))) {
        memcpy(news->id, place_id, sizeof news->id);
        return true;
    }
    const bool is_news = settle_id(batteries, news, now_ns);
    struct entry *nameless = find(batteries, place_id);

    if (nameless && nameless->remote == news->remote) {
        tell_removal(batteries, nameless, news->id);
        forget(batteries, (size_t)(nameless - batteries->entries));
    }
    return is_news;
}

/* Sets all of @p news but its id. */
static bool read_news(struct batteries *batteries, struct entry *news, const char *gateway,
                      const char *bus, json_t *object)
{
    json_t *battery = news->battery = json_object();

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
    json_t *told_age = json_object_get(object, "age_s");
    double age_s = number_in(battery, "silent_s");
    if (news->remote && is_number_within(told_age, age_s, BATTERY_MAX_AGE_S)) {
        age_s = json_number_value(told_age);
    }
    news->heard_ns = monotonic_ns() - (int64_t)(age_s * (double)NS_PER_S);
    news->reported_severity = severity_of(battery);
    json_object_set_new_nocheck(battery, "bus", sanitised_name(bus));
    set_flag(battery, "remote", news->remote);
    return true;
}

static bool publish(struct batteries *batteries, struct entry *news, json_t *object)
{
    const int64_t now_ns = monotonic_ns();
    bool found;
    const size_t at = place_of(batteries, news->id, &found);
    const bool was_hidden = found && batteries->entries[at].hidden;

    json_object_set_new_nocheck(news->battery, "id", json_string(news->id));
    stamp_age(news, now_ns);
    news->hidden = batteries->amend && !batteries->amend(batteries->amender, news->battery, object);
    news->severity = severity_of(news->battery);
    if (!store(batteries, news, now_ns)) {
        return refuse(batteries, news->battery, "there are too many batteries", "");
    }
    if (news->hidden && !was_hidden) { /* the last run may not have told everybody */
        tell_removal(batteries, news, NULL);
    }
    for (size_t i = 0; i < batteries->listener_count && !news->hidden; i++) {
        if (batteries->listeners[i].on_update) {
            batteries->listeners[i].on_update(batteries->listeners[i].context, news->battery);
        }
    }
    return true;
}

bool batteries_update(struct batteries *batteries, const char *gateway, const char *bus,
                      bool remote, json_t *object)
{
    struct entry news = {.remote = remote};

    bus = bus ? bus : text_in(object, "bus");
    if (!read_news(batteries, &news, gateway, bus, object)) {
        return false;
    }
    if (!choose_id(batteries, &news, gateway, bus, monotonic_ns())) {
        json_decref(news.battery);
        return true;
    }
    return publish(batteries, &news, object);
}

bool batteries_restore(struct batteries *batteries, const char *id, const char *gateway,
                       json_t *object)
{
    struct entry news = {0};

    append(news.id, sizeof news.id, "%s", id);
    return read_news(batteries, &news, gateway, text_in(object, "bus"), object) &&
           publish(batteries, &news, object);
}

json_t *batteries_find(struct batteries *batteries, const char *id)
{
    const struct entry *entry = find(batteries, id);

    if (entry) {
        stamp_age(entry, monotonic_ns());
    }
    return entry && !entry->hidden ? entry->battery : NULL;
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

void batteries_mark_online(struct batteries *batteries, const char *gateway)
{
    for (size_t i = 0; i < batteries->count; i++) {
        if (strcmp(text_in(batteries->entries[i].battery, "gateway"), gateway) == 0) {
            json_object_del(batteries->entries[i].battery, "offline");
        }
    }
}

void batteries_amend_with(struct batteries *batteries,
                          bool (*amend)(void *context, json_t *battery, json_t *news),
                          void *context)
{
    batteries->amend = amend;
    batteries->amender = context;
}

static void add_listener(struct batteries *batteries, struct listener listener)
{
    if (batteries->listener_count == BATTERIES_MAX_LISTENERS) {
        abort();
    }
    batteries->listeners[batteries->listener_count++] = listener;
}

void batteries_listen_for_removal(struct batteries *batteries,
                                  void (*on_removal)(void *context, const char *id,
                                                     const char *new_id),
                                  void *context)
{
    add_listener(batteries, (struct listener){NULL, on_removal, context});
}

void batteries_listen(struct batteries *batteries,
                      void (*on_update)(void *context, json_t *battery), void *context)
{
    add_listener(batteries, (struct listener){on_update, NULL, context});
}

json_t *batteries_list(struct batteries *batteries)
{
    const int64_t now_ns = monotonic_ns();
    json_t *list = json_array();

    for (int severity = 6; severity >= 0; severity--) {
        for (size_t i = 0; i < batteries->count; i++) {
            if (batteries->entries[i].severity == severity && !batteries->entries[i].hidden) {
                stamp_age(&batteries->entries[i], now_ns);
                json_array_append(list, batteries->entries[i].battery);
            }
        }
    }
    return list;
}
