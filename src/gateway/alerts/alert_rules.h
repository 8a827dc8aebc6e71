/* Decides what a battery's owner is told, as events and as alerts. It has no clock of its own. */
#ifndef GATEWAY_ALERTS_ALERT_RULES_H
#define GATEWAY_ALERTS_ALERT_RULES_H

#include <jansson.h>
#include <stdbool.h>

#define TROUBLE_COUNT 9

/** It is saved, so that a restart neither repeats an alert nor misses one. All zeros is nothing. */
struct alerted {
    unsigned troubles; /* those that have been told and have not passed, as bits */
    bool is_balancing;
    bool has_balanced;
    bool misses_silence; /* it was last heard on its charger, and its silence has not been told */
};

/** What has been seen in this run. Zero it, and set what has been saved. */
struct battery_watch {
    struct alerted alerted;
    unsigned logged_verdict; /* the last that became an event */
    double ended_action;

    unsigned present_s[TROUBLE_COUNT];
    unsigned absent_s[TROUBLE_COUNT];
    unsigned verdict; /* its severity and trouble, as one number */
    unsigned verdict_s;
    unsigned heard_s;
    unsigned silent_s;
    bool was_heard;
    bool on_charger;
    bool told_silence;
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
