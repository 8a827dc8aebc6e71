/*
 * Sends a trace onto buses, on absolute monotonic deadlines. When a bus is full it waits, and drops
 * no frame.
 */
#ifndef LIB_REPLAY_PLAYER_H
#define LIB_REPLAY_PLAYER_H

#include "lib/bus/bus.h"
#include "lib/replay/feed.h"

struct player_route {
    const char *channel; /* of the trace; NULL takes whatever no earlier route did */
    struct bus *bus;
};

struct player_setup {
    struct ev_loop *loop;
    const struct replay_options *options;
    struct player_route routes[REPLAY_MAX_ROUTES];
    size_t route_count;
    bool may_poll; /* spend processor time on being punctual; not for a loop with other work */
    /** Runs once, when all has gone out. @p failure is NULL if the whole trace was read. */
    void (*on_end)(void *context, const struct error *failure);
    void *context;
};

struct player_status {
    const char *state; /* playing, finished or failed */
    uint64_t sent;
    struct feed_status feed;
    struct bus_losses losses;
    double progress; /* from 0 to 1; negative if unknown */
    int64_t worst_lateness_ns;
};

struct player *player_start(const struct player_setup *setup, struct error *error);
struct player_status player_get_status(struct player *player);
void player_stop(struct player *player);

#endif
