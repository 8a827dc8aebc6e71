#include "lib/bus/can_interface.h"

#include "lib/bus/can_socket.h"
#include "lib/bus/error_state.h"
#include "lib/bus/link_control.h"
#include "lib/bus/link_retry.h"
#include "lib/bus/link_setup.h"
#include "lib/bus/link_sharing.h"
#include "lib/bus/tx_warnings.h"
#include "lib/support/append.h"
#include "lib/support/log.h"
#include "lib/support/memory.h"
#include "lib/support/sockets.h"
#include "lib/support/timer.h"

#include <errno.h>
#include <libmnl/libmnl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SILENCE_NS (10 * NS_PER_S)

#define WATCHDOG_PERIOD_S 0.5
#define DRAIN_BATCHES 512

struct can_interface {
    struct ev_loop *loop;
    struct bus_config config;
    char name[BUS_NAME_SIZE];
    struct can_interface_events events;
    struct link link;
    struct link_undo undo;
    struct link_retry retry;
    int slot_fd;
    struct controller controller;
    struct mnl_socket *monitor;
    ev_io monitor_watcher;
    ev_io socket_watcher; /* its fd is -1 while the link is absent */
    ev_timer watchdog;
    struct tx_flow tx_flow;
    struct timer tx_timer;
    struct tx_warnings tx_log;

    int64_t heard_ns; /* the last frame received, or else the opening */
    bool has_appeared;
    bool warns_of_silence;
    uint32_t drops_on_socket;
    uint64_t socket_drops;
    int64_t next_drop_log_ns;
};

static int socket_of(const struct can_interface *interface)
{
    return interface->socket_watcher.fd;
}

static void set_state(struct can_interface *interface, enum can_state state)
{
    controller_set_state(&interface->controller, interface->name, state);
    tx_flow_on_error_state(&interface->tx_flow, interface->controller.state, monotonic_ns());
}

/* Not every driver says in its error frames when it has recovered. */
static void poll_error_state(struct can_interface *interface)
{
    struct link now;
    struct error unused;

    if (interface->link.has_controller && interface->controller.state != CAN_STATE_ERROR_ACTIVE &&
        link_query(interface->name, &now, &unused) && now.index == interface->link.index &&
        now.state < interface->controller.state) {
        set_state(interface, now.state);
    }
}

static void count_drops(struct can_interface *interface, uint32_t total)
{
    const int32_t new_drops = (int32_t)(total - interface->drops_on_socket);

    if (new_drops > 0) {
        interface->drops_on_socket = total;
        interface->socket_drops += (uint32_t)new_drops;
        interface->events.on_loss(interface->events.context, (uint32_t)new_drops);
        if (log_is_due(&interface->next_drop_log_ns)) {
            log_warning(interface->name, "the socket dropped %d frames that were not read in time",
                        new_drops);
        }
    }
}

static void take_error_frame(struct can_interface *interface, const struct boosted_frame *frame)
{
    if (controller_count_error(&interface->controller, interface->name, frame)) {
        interface->events.on_loss(interface->events.context, 1);
    }
    if (frame->id == 0) {
        poll_error_state(interface);
    } else {
        set_state(interface, controller_state_from_frame(frame, interface->controller.state));
    }
}

static void take_frame(struct can_interface *interface, const struct can_reception *reception,
                       int64_t now_ns)
{
    count_drops(interface, reception->drops);
    if (reception->own) {
        tx_flow_on_echo(&interface->tx_flow, &reception->frame, now_ns);
        return;
    }
    if (reception->frame.flags & BOOSTED_FRAME_ERROR) {
        take_error_frame(interface, &reception->frame);
    } else {
        interface->heard_ns = now_ns;
        if (!reception->local) {
            tx_flow_on_other_node(&interface->tx_flow, now_ns);
        }
        interface->warns_of_silence = !interface->link.is_virtual;
        /* Such a link has no state to ask for, but receiving a frame shows that it recovered. */
        if (interface->controller.state == CAN_STATE_BUS_OFF && !interface->link.has_controller) {
            set_state(interface, CAN_STATE_ERROR_ACTIVE);
        }
    }
    interface->events.on_frame(interface->events.context, &reception->frame, reception->wall_ns);
}

static bool read_batch(struct can_interface *interface)
{
    struct can_reception receptions[CAN_SOCKET_BATCH];
    const int count = can_socket_read(socket_of(interface), receptions);
    const int64_t now_ns = monotonic_ns();

    for (int i = 0; i < count; i++) {
        take_frame(interface, &receptions[i], now_ns);
    }
    if (count == -ENETDOWN) {
        /* The link may be up again by the time that the monitor is read. */
        tx_flow_on_link_reset(&interface->tx_flow);
    }
    return count == CAN_SOCKET_BATCH;
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop;
    (void)events;
    read_batch(watcher->data);
}

void can_interface_drain(struct can_interface *interface)
{
    for (int batch = 0; socket_of(interface) >= 0 && batch < DRAIN_BATCHES; batch++) {
        if (!read_batch(interface)) {
            /* Frames carry the drop count, so drops after the last one must be asked for. */
            count_drops(interface, socket_usage(socket_of(interface)).drops);
            break;
        }
    }
}

static int write_frame(void *context, const struct boosted_frame *frame)
{
    return can_socket_write(socket_of(context), frame);
}

static bool kernel_has_frames(void *context)
{
    return socket_usage(socket_of(context)).has_unsent;
}

static bool restart_controller(void *context)
{
    const struct can_interface *interface = context;

    return link_restart(interface->link.index) == 0;
}

static bool cycle_link(void *context)
{
    struct can_interface *interface = context;

    if (!link_setup_cycle(&interface->config, &interface->link, &interface->retry.refusal)) {
        return false;
    }
    controller_set_state(&interface->controller, interface->name, CAN_STATE_ERROR_ACTIVE);
    return true;
}

static bool may_flush(void *context)
{
    const struct can_interface *interface = context;

    return interface->config.declared &&
           link_setup_cycle_reaches_adapter(&interface->config, &interface->link);
}

static void set_tx_timer(void *context, int64_t due_ns)
{
    struct can_interface *interface = context;

    timer_set(&interface->tx_timer, due_ns);
}

static void log_notice(void *context, enum tx_notice notice)
{
    struct can_interface *interface = context;

    /* After a refusal, the notices would blame a lack of privilege. The link's event tells why. */
    if (interface->retry.refusal == 0) {
        tx_warnings_notice(&interface->tx_log, notice, &interface->config, &interface->link);
    }
}

static void on_tx_timer(void *context, int64_t due_ns)
{
    struct can_interface *interface = context;
    int64_t now_ns = monotonic_ns();

    (void)due_ns;
    if (tx_flow_abort_is_due(&interface->tx_flow, now_ns)) {
        can_interface_drain(interface);
        now_ns = monotonic_ns();
    }
    tx_flow_on_timer(&interface->tx_flow, now_ns);
}

static bool open_tx_flow(struct can_interface *interface, struct error *error)
{
    const struct tx_operations operations = {
        .context = interface,
        .write = write_frame,
        .kernel_has_frames = kernel_has_frames,
        .restart_controller = restart_controller,
        .cycle_link = cycle_link,
        .may_flush = may_flush,
        .set_timer = set_tx_timer,
        .notify = log_notice,
    };

    tx_flow_init(&interface->tx_flow, &interface->link, interface->config.restart_ms, &operations,
                 &interface->events.tx);
    return timer_open(&interface->tx_timer, interface->loop, on_tx_timer, interface, error);
}

enum tx_result can_interface_write(struct can_interface *interface, const struct tx_frame *tx_frame,
                                   int64_t now_ns)
{
    return socket_of(interface) < 0 ? TX_BLOCKED
                                    : tx_flow_write(&interface->tx_flow, tx_frame, now_ns);
}

void can_interface_forget(struct can_interface *interface, const void *sender)
{
    tx_flow_forget(&interface->tx_flow, sender);
}

bool can_interface_is_idle(const struct can_interface *interface)
{
    return interface->tx_flow.in_flight.count == 0;
}

static void on_watchdog(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct can_interface *interface = watcher->data;

    (void)loop;
    (void)events;
    const int64_t now_ns = monotonic_ns();

    link_retry_run(&interface->retry, interface->name, interface->link.index, now_ns);
    if (!interface->link.up || socket_of(interface) < 0) {
        return;
    }
    if (!read_batch(interface)) {
        count_drops(interface, socket_usage(socket_of(interface)).drops);
    }
    poll_error_state(interface);
    tx_flow_watchdog(&interface->tx_flow, now_ns);
    if (interface->warns_of_silence && now_ns - interface->heard_ns > SILENCE_NS) {
        interface->warns_of_silence = false;
        log_warning(interface->name, "it has gone silent: nothing received for 10 s");
    }
}

static void close_socket(struct can_interface *interface)
{
    if (socket_of(interface) >= 0) {
        ev_io_stop(interface->loop, &interface->socket_watcher);
        close(socket_of(interface));
        ev_io_set(&interface->socket_watcher, -1, EV_READ);
    }
}

static bool open_socket(struct can_interface *interface, struct error *error)
{
    const int fd = can_socket_open(interface->link.index, !interface->link.is_virtual, error);

    if (fd < 0) {
        return false;
    }
    interface->has_appeared |= interface->retry.refusal == 0;
    interface->drops_on_socket = 0;
    ev_io_set(&interface->socket_watcher, fd, EV_READ);
    ev_io_start(interface->loop, &interface->socket_watcher);
    return true;
}

static void on_link_event(struct ev_loop *loop, ev_io *watcher, int events)
{
    struct can_interface *interface = watcher->data;
    const struct link before = interface->link;
    struct error error;

    (void)loop;
    (void)events;
    if (!link_monitor_read(interface->monitor, interface->name, before.index)) {
        return;
    }
    if (!link_query(interface->name, &interface->link, &error)) {
        log_error(interface->name, "%s", error.text);
        interface->link = before;
        return;
    }
    interface->has_appeared |= interface->link.up;
    if (interface->link.up || interface->link.index != before.index) {
        interface->retry.refusal = 0;
    }
    if (interface->link.index != before.index) {
        if (before.driver->echoes_early) {
            interface->events.tx.on_early_echo_verdict(interface->events.tx.context, false);
        }
        close_socket(interface);
        /* Only a new link is set up: one that the administrator takes down stays down. */
        if (interface->link.index != 0 &&
            !link_setup_apply(&interface->config, &interface->link, &interface->undo,
                              &interface->retry.refusal, &error)) {
            log_error(interface->name, "%s", error.text);
        }
    }
    if (interface->link.is_can && socket_of(interface) < 0 && !open_socket(interface, &error)) {
        log_error(interface->name, "%s", error.text);
    }
    if (interface->link.has_controller) {
        set_state(interface, interface->link.state);
    }
    if (interface->link.index != before.index || interface->link.up != before.up) {
        link_log_state(interface->name, &interface->link, interface->retry.refusal);
        tx_flow_on_link_reset(&interface->tx_flow);
    }
}

static bool find_link(struct can_interface *interface, struct error *error)
{
    if (!can_socket_check_support(error) || !(interface->monitor = link_monitor_open(error))) {
        return false;
    }
    ev_io_set(&interface->monitor_watcher, mnl_socket_get_fd(interface->monitor), EV_READ);
    ev_io_start(interface->loop, &interface->monitor_watcher);
    if (!link_query(interface->name, &interface->link, error) ||
        !link_setup_create(interface->name, &interface->link, &interface->undo, error)) {
        return false;
    }
    if (interface->link.index != 0) {
        return link_setup_apply(&interface->config, &interface->link, &interface->undo,
                                &interface->retry.refusal, error) &&
               (interface->retry.refusal == 0 || interface->config.waits ||
                FAIL(error, "its driver will not bring it up: %s",
                     strerror(interface->retry.refusal))) &&
               open_socket(interface, error);
    }
    link_setup_explain_absence(error);
    return interface->config.waits;
}

struct can_interface *can_interface_open(struct ev_loop *loop, const struct bus_config *config,
                                         const struct can_interface_events *events,
                                         struct error *error)
{
    struct can_interface *interface = allocate(sizeof *interface, error);

    if (!interface) {
        return NULL;
    }
    interface->loop = loop;
    append(interface->name, sizeof interface->name, "%s", config->name);
    interface->config = *config;
    interface->config.name = interface->name;
    interface->events = *events;
    interface->slot_fd = link_users_join(interface->name);
    interface->heard_ns = monotonic_ns();
    ev_io_init(&interface->socket_watcher, on_readable, -1, EV_READ);
    ev_io_init(&interface->monitor_watcher, on_link_event, -1, EV_READ);
    ev_timer_init(&interface->watchdog, on_watchdog, WATCHDOG_PERIOD_S, WATCHDOG_PERIOD_S);
    interface->socket_watcher.data = interface->monitor_watcher.data = interface->watchdog.data =
        interface;
    ev_timer_start(loop, &interface->watchdog);
    if (!open_tx_flow(interface, error) || !find_link(interface, error)) {
        can_interface_close(interface);
        return NULL;
    }
    link_log_state(interface->name, &interface->link, interface->retry.refusal);
    if (interface->link.has_controller) {
        set_state(interface, interface->link.state);
    }
    return interface;
}

void can_interface_close(struct can_interface *interface)
{
    close_socket(interface);
    ev_timer_stop(interface->loop, &interface->watchdog);
    timer_close(&interface->tx_timer);
    if (interface->monitor) {
        ev_io_stop(interface->loop, &interface->monitor_watcher);
        mnl_socket_close(interface->monitor);
    }
    link_setup_release(interface->name, &interface->undo,
                       !link_users_leave(interface->name, interface->slot_fd));
    free(interface);
}

static const char *state_name(const struct can_interface *interface)
{
    if (!interface->link.up) {
        return interface->link.index == 0 ? "absent" : "down";
    }
    if (interface->tx_flow.state != TX_STATE_FLOWING &&
        interface->controller.state != CAN_STATE_BUS_OFF) {
        return "unacknowledged";
    }
    return interface->controller.state == CAN_STATE_ERROR_ACTIVE
               ? "up"
               : controller_state_name(interface->controller.state);
}

void can_interface_get_status(const struct can_interface *interface, struct bus_status *status)
{
    status->kind = interface->link.is_virtual ? BUS_VIRTUAL : BUS_PHYSICAL;
    status->state = state_name(interface);
    status->never_appeared = !interface->has_appeared;
    status->bitrate = interface->link.bitrate;
    append(status->parent, sizeof status->parent, "%s", interface->link.parent);
    status->silent_ns = monotonic_ns() - interface->heard_ns;
    status->error_frames = interface->controller.error_frames;
    status->bus_offs = interface->controller.bus_offs;
    status->controller_overruns = interface->controller.overruns;
    status->socket_drops = interface->socket_drops;
    status->in_flight = interface->tx_flow.in_flight.count;
    status->data_bitrate = interface->link.data_bitrate;
    append(status->driver, sizeof status->driver, "%s", interface->link.driver_name);
    status->confirms_sending = !interface->link.driver->echoes_early;
}
