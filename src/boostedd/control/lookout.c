#include "boostedd/control/lookout.h"

#include "lib/battery/console.h"
#include "lib/battery/description.h"
#include "lib/support/log.h"
#include "lib/support/memory.h"

#include <stdlib.h>

#define QUEUE_FRAMES 4
#define FRAME_LIFE_NS (500 * NS_PER_MS)
#define TICK_S 0.5
#define ASK_AGAIN_NS (5 * NS_PER_S) /* the console is deaf for its first 10 s */
#define MAX_QUICK_ASKS 5
#define CONSOLE_BUSY_NS (6 * NS_PER_S) /* longer than the pause between a clear and its restart */
#define RIDDEN_MA 3000

struct lookout {
    struct ev_loop *loop;
    const char *name;
    struct bus_port *port;
    struct boosted_host host;
    struct battery_state state;
    ev_timer tick;
    ev_timer routing;
    int64_t period_ns;
    int64_t asked_ns;
    unsigned unanswered;
};

static bool send_frame(void *context, const struct boosted_frame *frame)
{
    return bus_send(((struct lookout *)context)->port, frame, monotonic_ns() + FRAME_LIFE_NS);
}

static bool is_time_to_ask(const struct lookout *lookout, int64_t now_ns)
{
    const struct battery_state *state = &lookout->state;
    const bool hurries = lookout->unanswered > 0 && lookout->unanswered < MAX_QUICK_ASKS &&
                         lookout->period_ns > ASK_AGAIN_NS;

    return lookout->period_ns > 0 && battery_state_has(state, BOOSTED_VOLTAGES) &&
           battery_state_has_console(state) && llabs(battery_state_load_ma(state)) < RIDDEN_MA &&
           (state->commanded_ns == 0 || now_ns - state->commanded_ns > CONSOLE_BUSY_NS) &&
           (lookout->asked_ns == 0 ||
            now_ns - lookout->asked_ns >= (hurries ? ASK_AGAIN_NS : lookout->period_ns));
}

static void on_routed(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)events;
    ev_timer_stop(loop, watcher);
    console_command(&((struct lookout *)watcher->data)->host, CONSOLE_LIST_CELLS);
}

static void on_tick(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct lookout *lookout = watcher->data;
    const int64_t now_ns = monotonic_ns();

    (void)events;
    battery_state_settle(&lookout->state, now_ns);
    if (lookout->state.listed_ns > lookout->asked_ns) {
        lookout->unanswered = 0;
    }
    if (now_ns - lookout->state.reported_ns >= BATTERY_STATE_SILENCE_NS) {
        log_info(lookout->name, "the battery has fallen silent");
        ev_timer_stop(loop, watcher);
        lookout->asked_ns = 0;
        lookout->unanswered = 0;
    } else if (is_time_to_ask(lookout, now_ns)) {
        lookout->asked_ns = now_ns;
        lookout->unanswered += lookout->unanswered < MAX_QUICK_ASKS;
        console_route(&lookout->host);
        ev_timer_again(loop, &lookout->routing);
    }
}

static void on_frame(void *context, const struct bus_delivery *delivery)
{
    struct lookout *lookout = context;

    if (delivery->frame->flags & BOOSTED_FRAME_EXTENDED) {
        const int64_t now_ns = monotonic_ns();

        battery_state_take(&lookout->state, delivery->frame, now_ns);
        if (lookout->state.reported_ns == now_ns && !ev_is_active(&lookout->tick)) {
            ev_timer_again(lookout->loop, &lookout->tick);
        }
    }
}

struct lookout *lookout_start(struct ev_loop *loop, struct bus *bus, int32_t read_cells_s,
                              struct error *error)
{
    struct lookout *lookout = allocate(sizeof *lookout, error);
    const struct bus_port_options port = {lookout, on_frame, .queue_frames = QUEUE_FRAMES,
                                          .fresh_only = true};

    if (!lookout || !(lookout->port = bus_attach(bus, &port, error))) {
        free(lookout);
        return NULL;
    }
    lookout->loop = loop;
    lookout->name = bus_name(bus);
    lookout->host = (struct boosted_host){lookout, send_frame};
    lookout->period_ns = read_cells_s * NS_PER_S;
    ev_timer_init(&lookout->tick, on_tick, 0, TICK_S);
    ev_timer_init(&lookout->routing, on_routed, 0, CONSOLE_ROUTING_MS / 1000.0);
    lookout->tick.data = lookout->routing.data = lookout;
    return lookout;
}

void lookout_stop(struct lookout *lookout)
{
    ev_timer_stop(lookout->loop, &lookout->tick);
    ev_timer_stop(lookout->loop, &lookout->routing);
    bus_detach(lookout->port);
    free(lookout);
}

void lookout_describe(struct lookout *lookout, json_t *status)
{
    const int64_t now_ns = monotonic_ns();

    if (lookout->state.heard_ns != 0) {
        battery_state_settle(&lookout->state, now_ns);
        json_object_set_new(status, "battery", describe_battery(&lookout->state, now_ns));
    }
}
