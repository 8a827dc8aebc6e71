/* Whether a charger is there, and whether it has finished. */
#include "clamp.h"
#include "guard.h"

#define LEAST_CHARGER_MA 50
#define MOST_CHARGER_MA 10000
#define STEADY_WITHIN_MA 50
#define STEADY_MS 10000UL /* no rider brakes that evenly for this long */
#define RIDDEN_MA (-500)
#define IDLE_MS 10000UL
#define LOOK_MS 2000UL

static bool infer_charger(struct boosted_guard *guard, const struct scene *scene)
{
    struct boosted_charger_watch *watch = &guard->charger_watch;
    const int32_t current_ma = scene->sample->current_ma;

    if (current_ma < LEAST_CHARGER_MA || current_ma > MOST_CHARGER_MA ||
        magnitude(current_ma - watch->steady_ma) > STEADY_WITHIN_MA) {
        watch->steady_ma = current_ma;
        watch->steady_ms = 0;
    } else {
        watch->steady_ms = prolong(watch->steady_ms, scene->elapsed_ms);
    }
    return watch->steady_ms >= STEADY_MS ||
           (guard->charger && current_ma > RIDDEN_MA && watch->idle_ms < IDLE_MS);
}

bool boosted_watch_charger(struct boosted_guard *guard, const struct scene *scene)
{
    const struct boosted_limits *limits = guard->limits;
    const struct boosted_sample *sample = scene->sample;
    const enum boosted_charger told = scene->surroundings->charger;
    const int32_t highest_mv = sample->cell_mv[sample->highest];
    struct boosted_charger_watch *watch = &guard->charger_watch;
    const bool looking = told == BOOSTED_CHARGER_PRESENT && watch->idle_ms >= IDLE_MS;

    /* With its FET on, the jack shows the pack's own voltage. Only with it off can a host tell. */
    const bool idle = looking ? watch->idle_ms < IDLE_MS + LOOK_MS
                              : sample->charge_on && sample->current_ma < LEAST_CHARGER_MA;
    watch->idle_ms = idle ? prolong(watch->idle_ms, scene->elapsed_ms) : 0;

    guard->charger = told == BOOSTED_CHARGER_UNKNOWN ? infer_charger(guard, scene)
                                                     : told == BOOSTED_CHARGER_PRESENT;
    if (guard->charger && highest_mv >= limits->charge_end_mv) {
        guard->full = true;
    } else if (highest_mv <= limits->charge_resume_mv) {
        guard->full = false;
    }
    if (guard->charger) {
        return !guard->full && (!looking || limits->shared_port);
    }
    /* Braking may need this FET, and so does a charger that only its current can give away. */
    return limits->shared_port || (told == BOOSTED_CHARGER_UNKNOWN && !guard->full);
}
