#include "boostedd/control/battery_monitor.h"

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

struct battery_monitor {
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
    return bus_send(((struct battery_monitor *)context)->port, frame,
                    monotonic_ns() + FRAME_LIFE_NS);
}

static bool is_time_to_ask(const struct battery_monitor *monitor, int64_t now_ns)
{
    const struct battery_state *state = &monitor->state;
    const bool hurries = monitor->unanswered > 0 && monitor->unanswered < MAX_QUICK_ASKS &&
                         monitor->period_ns > ASK_AGAIN_NS;

    return monitor->period_ns > 0 && battery_state_has(state, BOOSTED_VOLTAGES) &&
           battery_state_has_console(state) && llabs(battery_state_load_ma(state)) < RIDDEN_MA &&
           (state->commanded_ns == 0 || now_ns - state->commanded_ns > CONSOLE_BUSY_NS) &&
           (monitor->asked_ns == 0 ||
            now_ns - monitor->asked_ns >= (hurries ? ASK_AGAIN_NS : monitor->period_ns));
}

static void on_routed(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)events;
    ev_timer_stop(loop, watcher);
    console_command(&((struct battery_monitor *)watcher->data)->host, CONSOLE_LIST_CELLS);
}

static void on_tick(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct battery_monitor *monitor = watcher->data;
    const int64_t now_ns = monotonic_ns();

    (void)events;
    battery_state_settle(&monitor->state, now_ns);
    if (monitor->state.listed_ns > monitor->asked_ns) {
        monitor->unanswered = 0;
    }
    if (now_ns - monitor->state.reported_ns >= BATTERY_STATE_SILENCE_NS) {
        log_info(monitor->name, "the battery has fallen silent");
        ev_timer_stop(loop, watcher);
        monitor->asked_ns = 0;
        monitor->unanswered = 0;
    } else if (is_time_to_ask(monitor, now_ns)) {
        monitor->asked_ns = now_ns;
        monitor->unanswered += monitor->unanswered < MAX_QUICK_ASKS;
        console_route(&monitor->host);
        ev_timer_again(loop, &monitor->routing);
    }
}

static void on_frame(void *context, const struct bus_delivery *delivery)
{
    struct battery_monitor *monitor = context;

    if (delivery->frame->flags & BOOSTED_FRAME_EXTENDED) {
        const int64_t now_ns = monotonic_ns();

        battery_state_take(&monitor->state, delivery->frame, now_ns);
        if (monitor->state.reported_ns == now_ns && !ev_is_active(&monitor->tick)) {
            ev_timer_again(monitor->loop, &monitor->tick);
        }
    }
}

struct battery_monitor *battery_monitor_start(struct ev_loop *loop, struct bus *bus,
                                              int32_t read_cells_s, struct error *error)
{
    struct battery_monitor *monitor = allocate(sizeof *monitor, error);
    const struct bus_port_options port = {monitor, on_frame, .queue_frames = QUEUE_FRAMES,
                                          .fresh_only = true};

    if (!monitor || !(monitor->port = bus_attach(bus, &port, error))) {
        free(monitor);
        return NULL;
    }
    monitor->loop = loop;
    monitor->name = bus_name(bus);
    monitor->host = (struct boosted_host){monitor, send_frame};
    monitor->period_ns = read_cells_s * NS_PER_S;
    ev_timer_init(&monitor->tick, on_tick, 0, TICK_S);
    ev_timer_init(&monitor->routing, on_routed, 0, CONSOLE_ROUTING_MS / 1000.0);
    monitor->tick.data = monitor->routing.data = monitor;
    return monitor;
}

void battery_monitor_stop(struct battery_monitor *monitor)
{
    ev_timer_stop(monitor->loop, &monitor->tick);
    ev_timer_stop(monitor->loop, &monitor->routing);
    bus_detach(monitor->port);
    free(monitor);
}

void battery_monitor_describe(struct battery_monitor *monitor, json_t *status)
{
    const int64_t now_ns = monotonic_ns();

    if (monitor->state.heard_ns != 0) {
        battery_state_settle(&monitor->state, now_ns);
        json_object_set_new(status, "battery", describe_battery(&monitor->state, now_ns));
    }
}
