/* Gathers the evidence for a verdict from a battery's state, as its frames arrive. */
#ifndef LIB_BATTERY_HEALTH_H
#define LIB_BATTERY_HEALTH_H

#include "lib/battery/battery_state.h"

/* For battery_state.c. Each follows the change to the state that it names. */
void health_wake(struct battery_state *state, int64_t now_ns); /* this one comes before it */
void health_take_report(struct battery_state *state, enum boosted_kind kind, int64_t now_ns);
void health_take_list(struct battery_state *state, int64_t now_ns);
void health_take_command(struct battery_state *state, const void *text, size_t size,
                         int64_t now_ns);

/** The summary's, unless a fresh list shows that it hides a cell. */
struct extremes health_extremes(const struct battery_state *state);

/** For how long it has been heard with no more current than a standing board draws. */
int64_t health_without_current_ns(const struct battery_state *state);

/** The advice for the worst danger that it has shown since it was last away for long, or NULL. */
const char *health_past_danger(const struct battery_state *state);

bool health_awaits_temperatures(const struct battery_state *state);

/**
 * The verdict on a battery that has fallen silent stays as it was. The advice names commands for
 * @p bus, or none if that is NULL.
 */
void health_judge(const struct battery_state *state, const char *bus, struct verdict *verdict);

/** The same, as if the battery were locked out. */
void health_judge_as_locked(const struct battery_state *state, struct verdict *verdict);

#endif
