/* Decides what a battery's owner is told, as events and as alerts. It has no clock of its own. */
#ifndef GATEWAY_ALERTS_ALERT_RULES_H
#define GATEWAY_ALERTS_ALERT_RULES_H

#include <jansson.h>
#include <stdbool.h>

/** What has been sent. It is saved, so that a restart repeats nothing. All zeros is nothing. */
struct alerted {
    int level;
    unsigned reasons; /* of that level, as bits */
    bool is_balancing;
    bool has_balanced;
};

/** What has been seen in this run. Zero it, and set `alerted`. */
struct battery_watch {
    struct alerted alerted;
    unsigned verdict;        /* its severity and reason, as one number from 1 */
    unsigned logged_verdict; /* the last that became an event */
    unsigned verdict_s;
    unsigned better_s;
    unsigned heard_s;
    unsigned silent_s;
    bool was_heard;
    bool on_charger;
    bool told_silence;
    double ended_action;
};

struct watch_listener {
    void (*on_event)(void *context, json_t *battery, const char *text);
    void (*on_alert)(void *context, json_t *battery, const char *title, const char *text,
                     int priority);
    void *context;
};

/** Call it once a second. */
void watch_battery(struct battery_watch *watch, json_t *battery,
                   const struct watch_listener *listener);

#endif
