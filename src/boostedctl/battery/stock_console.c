#include "boostedctl/battery/stock_console.h"

#include "lib/battery/health.h"

#define PING_PERIOD_S 0.1
#define ESC_PRESENT_NS (300 * NS_PER_MS)
#define FRAME_LIFETIME_NS (500 * NS_PER_MS)
#define READINGS_WAIT_NS (3 * NS_PER_S)
#define IDENTITY_WAIT_NS (500 * NS_PER_MS)
#define QUEUE_FRAMES 16

static bool send_frame(void *context, const struct boosted_frame *frame)
{
    return bus_send(((struct stock_console *)context)->port, frame,
                    monotonic_ns() + FRAME_LIFETIME_NS);
}

static void send_as_esc(struct stock_console *console, enum boosted_kind kind)
{
    struct boosted_message message;

    boosted_message_init(&message, kind);
    console->as_esc.early = console->state.early;
    boosted_send(&console->as_esc, &message);
}

static void on_frame(void *context, const struct bus_delivery *delivery)
{
    struct stock_console *console = context;
    struct boosted_envelope envelope;

    if (boosted_identify(delivery->frame, &envelope) && envelope.kind == BOOSTED_ESC_PING) {
        console->esc_heard_ns = monotonic_ns();
    }
    battery_state_take(&console->state, delivery->frame, monotonic_ns());
}

/* Pings wait until the battery has been heard, because it stops announcing itself at the first. */
static void on_ping(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct stock_console *console = watcher->data;

    (void)loop;
    (void)events;
    if (console->state.heard_ns != 0 && monotonic_ns() - console->esc_heard_ns > ESC_PRESENT_NS) {
        send_as_esc(console, BOOSTED_ESC_PING);
    }
}

bool stock_console_open(struct stock_console *console, const char *name, struct error *error)
{
    const struct bus_port_options port = {console, on_frame, .queue_frames = QUEUE_FRAMES};
    struct bus *bus =
        session_open(&console->session, error) ? session_bus(&console->session, name, error) : NULL;

    if (!bus || !(console->port = bus_attach(bus, &port, error))) {
        return false;
    }
    console->host = (struct boosted_host){console, send_frame};
    console->bus = bus_name_is_simulated(name) ? NULL : name;
    console->job = (struct console_job){&console->state, &console->host};
    console->as_esc.host = &console->host;
    ev_timer_init(&console->ping_timer, on_ping, 2 * PING_PERIOD_S, PING_PERIOD_S);
    console->ping_timer.data = console;
    ev_timer_start(console->session.loop, &console->ping_timer);
    return true;
}

void stock_console_close(struct stock_console *console)
{
    bus_detach(console->port);
    session_close(&console->session);
}

bool stock_console_wait(struct stock_console *console, int64_t max_ns,
                        bool (*done)(const struct stock_console *console))
{
    const int64_t deadline_ns = monotonic_ns() + max_ns;

    while (!console->session.interrupted && monotonic_ns() < deadline_ns) {
        if (done && done(console)) {
            return true;
        }
        ev_run(console->session.loop, EVRUN_ONCE); /* the pinger ends it soon enough */
        battery_state_settle(&console->state, monotonic_ns());
    }
    return false;
}

bool stock_console_has_readings(const struct stock_console *console)
{
    return battery_state_has(&console->state, BOOSTED_CHARGE) &&
           battery_state_has(&console->state, BOOSTED_VOLTAGES) &&
           !health_awaits_temperatures(&console->state);
}

static bool has_identity(const struct stock_console *console)
{
    return battery_state_has_identity(&console->state);
}

void stock_console_identify(struct stock_console *console)
{
    stock_console_wait(console, READINGS_WAIT_NS, stock_console_has_readings);
    if (!has_identity(console)) {
        send_as_esc(console, BOOSTED_REGISTRATION_CALL);
        stock_console_wait(console, IDENTITY_WAIT_NS, has_identity);
    }
}

static void on_step(struct ev_loop *loop, ev_timer *watcher, int events)
{
    (void)loop;
    (void)events;
    console_job_step(watcher->data, monotonic_ns());
}

bool stock_console_run_job(struct stock_console *console, enum console_phase until)
{
    struct console_job *job = &console->job;
    ev_timer timer = {.data = job};

    ev_timer_init(&timer, on_step, CONSOLE_JOB_STEP_S, CONSOLE_JOB_STEP_S);
    ev_timer_start(console->session.loop, &timer);
    while (!console->session.interrupted && job->phase < until) {
        ev_run(console->session.loop, EVRUN_ONCE);
    }
    ev_timer_stop(console->session.loop, &timer);
    return job->phase == until;
}

bool stock_console_read_cells(struct stock_console *console, int64_t max_ns)
{
    console_job_read_cells(&console->job, max_ns, monotonic_ns());
    return stock_console_run_job(console, CONSOLE_DONE);
}

bool stock_console_require_cells(struct stock_console *console, struct error *error)
{
    return stock_console_read_cells(console, console->timeout_ns) ||
           FAIL(error, "%s", console->job.error.text);
}
