#include "boostedctl/battery/service_tool.h"

#include "lib/battery/console.h"

#define PING_PERIOD_S 0.1
#define ESC_PRESENT_NS (300 * NS_PER_MS)
#define FRAME_LIFE_NS (500 * NS_PER_MS)
#define ANSWER_WAIT_NS NS_PER_S
#define LONGEST_ANSWER_NS (5 * NS_PER_S)
#define READINGS_WAIT_NS (2 * NS_PER_S)
#define QUEUE_FRAMES 16

static bool send_frame(void *context, const struct boosted_frame *frame)
{
    return bus_send(((struct service_tool *)context)->port, frame, monotonic_ns() + FRAME_LIFE_NS);
}

static void send_as_esc(struct service_tool *tool, enum boosted_kind kind)
{
    struct boosted_message message;

    boosted_message_init(&message, kind);
    tool->as_esc.early = tool->state.early;
    boosted_send(&tool->as_esc, &message);
}

static void on_frame(void *context, const struct bus_delivery *delivery)
{
    struct service_tool *tool = context;
    struct boosted_envelope envelope;

    if (boosted_identify(delivery->frame, &envelope) && envelope.kind == BOOSTED_ESC_PING) {
        tool->esc_heard_ns = monotonic_ns();
    }
    battery_state_take(&tool->state, delivery->frame, monotonic_ns());
}

/* Not before the battery has been heard, since the first ping ends its announcing. */
static void on_ping(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct service_tool *tool = watcher->data;

    (void)loop;
    (void)events;
    if (tool->state.heard_ns != 0 && monotonic_ns() - tool->esc_heard_ns > ESC_PRESENT_NS) {
        send_as_esc(tool, BOOSTED_ESC_PING);
    }
}

bool tool_open(struct service_tool *tool, const char *name, struct error *error)
{
    const struct bus_port_options port = {tool, on_frame, .queue_frames = QUEUE_FRAMES};
    struct bus *bus =
        session_open(&tool->session, error) ? session_bus(&tool->session, name, error) : NULL;

    if (!bus || !(tool->port = bus_attach(bus, &port, error))) {
        return false;
    }
    tool->host = (struct boosted_host){tool, send_frame};
    tool->as_esc.host = &tool->host;
    ev_timer_init(&tool->pinger, on_ping, 2 * PING_PERIOD_S, PING_PERIOD_S);
    tool->pinger.data = tool;
    ev_timer_start(tool->session.loop, &tool->pinger);
    return true;
}

void tool_close(struct service_tool *tool)
{
    bus_detach(tool->port);
    session_close(&tool->session);
}

bool tool_wait(struct service_tool *tool, int64_t max_ns,
               bool (*done)(const struct service_tool *tool))
{
    const int64_t deadline_ns = monotonic_ns() + max_ns;

    while (!tool->session.interrupted && monotonic_ns() < deadline_ns) {
        if (done && done(tool)) {
            return true;
        }
        ev_run(tool->session.loop, EVRUN_ONCE); /* the pinger ends it soon enough */
        battery_state_settle(&tool->state, monotonic_ns());
    }
    return false;
}

bool tool_has_readings(const struct service_tool *tool)
{
    return battery_state_has(&tool->state, BOOSTED_CHARGE) &&
           battery_state_has(&tool->state, BOOSTED_VOLTAGES);
}

static bool has_identity(const struct service_tool *tool)
{
    return battery_state_has(&tool->state, BOOSTED_REGISTRATION) ||
           (battery_state_has(&tool->state, BOOSTED_BATTERY_VERSION) &&
            battery_state_has(&tool->state, BOOSTED_BATTERY_SERIAL));
}

void tool_meet(struct service_tool *tool)
{
    tool_wait(tool, READINGS_WAIT_NS, tool_has_readings);
    if (!has_identity(tool)) {
        send_as_esc(tool, BOOSTED_REGISTRATION_CALL);
        tool_wait(tool, READINGS_WAIT_NS / 4, has_identity);
    }
}

void tool_command(struct service_tool *tool, const char *name)
{
    console_route(&tool->host);
    tool_wait(tool, CONSOLE_ROUTING_MS * NS_PER_MS, NULL);
    if (!tool->session.interrupted) {
        console_command(&tool->host, name);
    }
}

static bool has_answer(const struct service_tool *tool)
{
    return tool->state.answered_ns > tool->asked_ns;
}

static bool answer_has_ended(const struct service_tool *tool)
{
    return tool->state.answer.count == 0;
}

bool tool_read_cells(struct service_tool *tool, int64_t max_ns)
{
    const int64_t began_ns = monotonic_ns();

    do {
        tool->asked_ns = monotonic_ns();
        tool_command(tool, CONSOLE_LIST_CELLS);
        if (tool_wait(tool, ANSWER_WAIT_NS, has_answer)) {
            tool_wait(tool, LONGEST_ANSWER_NS, answer_has_ended);
        }
        if (tool->state.listed_ns > began_ns) {
            return true;
        }
    } while (!tool->session.interrupted && monotonic_ns() - began_ns < max_ns);
    return false;
}

bool tool_require_cells(struct service_tool *tool, struct error *error)
{
    return tool_read_cells(tool, tool->patience_ns) ||
           FAIL(error, "the battery's console gave no full list of cells; it needs about 10 s "
                       "after power-on, so try again");
}
