/* What follows from a spell for the rules: its load, and its longest delays. */
#ifndef SIMULATORS_BRIDGE_FIGURES_H
#define SIMULATORS_BRIDGE_FIGURES_H

#include "scenario.h"

#define MAX_LOAD 0.7

double sending_us(const struct way *way, double bytes);

double outage_share(const struct spell *spell);

/** The share of what the link delivers that the frames need, in full datagrams. */
double load(const struct spell *spell, unsigned way);

double air_us(const struct spell *spell);

/** TCP fills its own way's buffer. Its acknowledgements fill the other, if that is far slower. */
bool is_filled(const struct spell *spell, unsigned index);

/** The longest that a full datagram can take, through the queues that others fill. */
double one_way_us(const struct spell *spell, unsigned index);

double round_trip_us(const struct spell *spell);

/** The earliest spell whose queues may not have drained by @p at_us. */
const struct spell *first_felt(const struct scenario *scenario, int64_t at_us);

/** What one spell has left behind, as it meets the link of @p next. */
struct spell change_to(const struct spell *next);

#endif
