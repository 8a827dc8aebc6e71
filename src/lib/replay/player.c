#include "lib/replay/player.h"

#include "lib/replay/precise_timer.h"
#include "lib/support/memory.h"

#include <stdlib.h>

#define QUEUE_FRAMES 64
#define STALL_NS (50 * NS_PER_MS)
#define OUTAGE_NS NS_PER_S
#define MAX_DELAY_NS 1e18

struct player {
    struct player_setup setup;
    int32_t speed_permille;
    struct bus_port *ports[REPLAY_MAX_ROUTES];
    uint32_t room[REPLAY_MAX_ROUTES];    /* in each port, just after our last frame */
    int64_t moved_ns[REPLAY_MAX_ROUTES]; /* when a frame was last seen to leave it */
    struct feed *feed;
    ev_async wake;
    struct precise_timer timer;

    enum feed_result feed_result; /* FEED_ITEM while next holds a frame */
    struct feed_item next;
    struct error failure;
    int64_t origin_ns;     /* NEVER_NS until the first frame has been read */
    int64_t held_since_ns; /* by a bus with no room; NEVER_NS if it is not */
    bool ended;
    uint64_t queued;
    int64_t worst_lateness_ns;
};

static int64_t due_ns(const struct player *player)
{
    const double delay_ns = (double)player->next.offset_ns * 1000 / player->speed_permille;

    return player->origin_ns + (int64_t)(delay_ns < MAX_DELAY_NS ? delay_ns : MAX_DELAY_NS);
}

static bool is_due(struct player *player, int64_t now_ns)
{
    if (player->origin_ns == NEVER_NS) {
        player->origin_ns = now_ns;
    }
    const int64_t lateness_ns = player->speed_permille > 0 ? now_ns - due_ns(player) : 0;
    if (lateness_ns < 0) {
        precise_timer_set(&player->timer, due_ns(player), now_ns);
        return false;
    }
    if (lateness_ns > player->worst_lateness_ns) {
        player->worst_lateness_ns = lateness_ns;
    }
    if (now_ns - player->held_since_ns > OUTAGE_NS) {
        player->origin_ns += lateness_ns; /* after an outage, go on at the trace's pace */
    }
    return true;
}

/* Frames that queue up behind a stalled bus would leave in a burst when it returns. */
static bool is_blocked(struct player *player, int64_t now_ns)
{
    const struct bus_port *port = player->ports[player->next.route];
    int64_t *moved_ns = &player->moved_ns[player->next.route];

    if (bus_port_is_idle(port) || bus_room(port) > player->room[player->next.route]) {
        *moved_ns = now_ns;
    }
    return bus_room(port) == 0 || now_ns - *moved_ns > STALL_NS;
}

static void end_if_idle(struct player *player)
{
    for (size_t i = 0; i < player->setup.route_count; i++) {
        if (!bus_port_is_idle(player->ports[i])) {
            return;
        }
    }
    player->ended = true;
    player->setup.on_end(player->setup.context,
                         player->feed_result == FEED_ERROR ? &player->failure : NULL);
}

static void play(void *context)
{
    struct player *player = context;
    const int64_t now_ns = monotonic_ns();

    /* The turns are limited, because a bus that refuses every frame never blocks the player. */
    for (int turn = 0; turn < 4 * QUEUE_FRAMES; turn++) {
        if (player->feed_result == FEED_EMPTY) {
            player->feed_result = feed_take(player->feed, &player->next, &player->failure);
        }
        if (player->feed_result != FEED_ITEM) {
            if (player->feed_result != FEED_EMPTY && !player->ended) {
                end_if_idle(player);
            }
            return;
        }
        struct bus_port *port = player->ports[player->next.route];
        if (!is_due(player, now_ns)) {
            return;
        }
        if (is_blocked(player, now_ns)) {
            player->held_since_ns = player->held_since_ns < now_ns ? player->held_since_ns : now_ns;
            return;
        }
        player->held_since_ns = NEVER_NS;
        bus_send(port, &player->next.frame, NEVER_NS);
        player->room[player->next.route] = bus_room(port);
        player->queued++;
        player->feed_result = FEED_EMPTY;
    }
    precise_timer_set(&player->timer, now_ns, now_ns);
}

static void on_wake(struct ev_loop *loop, ev_async *watcher, int events)
{
    (void)loop;
    (void)events;
    play(watcher->data);
}

struct player *player_start(const struct player_setup *setup, struct error *error)
{
    struct player *player = allocate(sizeof *player, error);
    const char *channels[REPLAY_MAX_ROUTES];

    if (!player) {
        return NULL;
    }
    player->setup = *setup;
    player->speed_permille = setup->options->speed_permille;
    player->feed_result = FEED_EMPTY;
    player->origin_ns = player->held_since_ns = NEVER_NS;
    ev_async_init(&player->wake, on_wake);
    player->wake.data = player;
    ev_async_start(setup->loop, &player->wake);

    const struct bus_port_options port = {
        .context = player, .on_room = play, .queue_frames = QUEUE_FRAMES};
    bool good =
        precise_timer_open(&player->timer, setup->loop, setup->may_poll, play, player, error);
    for (size_t i = 0; good && i < setup->route_count; i++) {
        channels[i] = setup->routes[i].channel;
        good = (player->ports[i] = bus_attach(setup->routes[i].bus, &port, error)) != NULL;
    }
    if (!good || !(player->feed = feed_open(setup->options, channels, setup->route_count,
                                            setup->loop, &player->wake, error))) {
        player_stop(player);
        return NULL;
    }
    return player;
}

struct player_status player_get_status(struct player *player)
{
    struct player_status status = {
        .state = !player->ended                      ? "playing"
                 : player->feed_result == FEED_ERROR ? "failed"
                                                     : "finished",
        .sent = player->queued,
        .feed = feed_get_status(player->feed),
        .progress = player->ended && player->feed_result == FEED_END ? 1 : player->next.progress,
        .worst_lateness_ns = player->worst_lateness_ns,
    };

    for (size_t i = 0; i < player->setup.route_count; i++) {
        const uint64_t refused = bus_port_losses(player->ports[i])->unsupported;

        status.losses.unsupported += refused;
        status.sent -= refused + (QUEUE_FRAMES - bus_room(player->ports[i]));
    }
    return status;
}

void player_stop(struct player *player)
{
    feed_close(player->feed);
    for (size_t i = 0; i < player->setup.route_count; i++) {
        bus_detach(player->ports[i]);
    }
    ev_async_stop(player->setup.loop, &player->wake);
    precise_timer_close(&player->timer);
    free(player);
}
