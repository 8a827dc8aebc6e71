#include "gateway/alerts/watcher.h"

#include "gateway/alerts/alert_rules.h"
#include "lib/support/append.h"
#include "lib/support/json.h"
#include "lib/support/memory.h"

#include <stdlib.h>
#include <string.h>

struct watcher {
    struct ev_loop *loop;
    struct batteries *batteries;
    struct records *records;
    struct outbox *outbox;
    ev_timer tick;
    struct place {
        char id[BATTERY_ID_SIZE]; /* empty if it is free */
        struct battery_watch watch;
    } places[RECORDS_MAX_COUNT];
};

static void on_event(void *context, json_t *battery, const char *text)
{
    records_add_event(((struct watcher *)context)->records, text_in(battery, "id"), "%s", text);
}

static void on_alert(void *context, json_t *battery, const char *title, const char *text,
                     int priority)
{
    struct watcher *watcher = context;
    const char *name = text_in(battery, json_object_get(battery, "name") ? "name" : "id");
    char heading[80] = "";
    char body[800] = "";

    if (outbox_is_used(watcher->outbox)) {
        append(heading, sizeof heading, "Boosted battery: %s", title);
        append(body, sizeof body, "%s: %s", name, text);
        records_add_event(watcher->records, text_in(battery, "id"), "Alert: %s.", title);
        outbox_add(watcher->outbox, heading, body, priority);
    }
}

static unsigned count_in(json_t *object, const char *key)
{
    return (unsigned)json_integer_value(json_object_get(object, key));
}

static void load(json_t *kept, struct battery_watch *watch)
{
    *watch = (struct battery_watch){
        .alerted = {count_in(kept, "troubles"), flag_in(kept, "is_balancing"),
                    flag_in(kept, "has_balanced"), flag_in(kept, "misses_silence")},
        .logged_verdict = count_in(kept, "logged_verdict"),
        .ended_action = number_in(kept, "ended_action"),
    };
}

/* Without an address nothing has been sent, so one that is given later hears of every trouble. */
static void keep(struct watcher *watcher, json_t *kept, const struct battery_watch *watch)
{
    const struct alerted *alerted = &watch->alerted;

    set_count(kept, "logged_verdict", watch->logged_verdict);
    set_real(kept, "ended_action", watch->ended_action);
    if (outbox_is_used(watcher->outbox) &&
        (count_in(kept, "troubles") != alerted->troubles ||
         flag_in(kept, "is_balancing") != alerted->is_balancing ||
         flag_in(kept, "misses_silence") != alerted->misses_silence)) {
        set_count(kept, "troubles", alerted->troubles);
        set_flag(kept, "misses_silence", alerted->misses_silence);
        set_flag(kept, "is_balancing", alerted->is_balancing);
        set_flag(kept, "has_balanced", alerted->has_balanced);
        records_save(watcher->records);
    }
}

static struct place *place_of(struct watcher *watcher, const char *id, json_t *kept)
{
    struct place *spare = NULL;

    for (struct place *place = watcher->places; place < watcher->places + RECORDS_MAX_COUNT;
         place++) {
        if (strcmp(place->id, id) == 0) {
            return place;
        }
        spare = spare || records_find(watcher->records, place->id) ? spare : place;
    }
    if (spare) {
        spare->id[0] = '\0';
        append(spare->id, sizeof spare->id, "%s", id);
        load(kept, &spare->watch);
    }
    return spare;
}

static void on_tick(struct ev_loop *loop, ev_timer *timer, int events)
{
    struct watcher *watcher = timer->data;
    const struct watch_listener listener = {on_event, on_alert, watcher};
    const char *id;
    json_t *record;

    (void)loop;
    (void)events;
    json_object_foreach (json_object_get(records_root(watcher->records), "batteries"), id, record) {
        json_t *battery = batteries_find(watcher->batteries, id);
        json_t *kept = object_in(record, "told");
        struct place *place =
            battery && !flag_in(battery, "remote") ? place_of(watcher, id, kept) : NULL;

        if (place) {
            watch_battery(&place->watch, battery, &listener);
            keep(watcher, kept, &place->watch);
        }
    }
}

struct watcher *watcher_start(struct ev_loop *loop, struct batteries *batteries,
                              struct records *records, struct outbox *outbox, struct error *error)
{
    struct watcher *watcher = allocate(sizeof *watcher, error);

    if (watcher) {
        watcher->loop = loop;
        watcher->batteries = batteries;
        watcher->records = records;
        watcher->outbox = outbox;
        ev_timer_init(&watcher->tick, on_tick, 0.5, 1); /* between the daemon's reports */
        watcher->tick.data = watcher;
        ev_timer_start(loop, &watcher->tick);
    }
    return watcher;
}

void watcher_stop(struct watcher *watcher)
{
    if (watcher) {
        ev_timer_stop(watcher->loop, &watcher->tick);
    }
    free(watcher);
}
