#include "lib/bus/device.h"

#include "lib/bus/can_socket.h"
#include "lib/bus/outlet.h"
#include "lib/bus/setup.h"
#include "lib/bus/sharing.h"
#include "lib/support/append.h"
#include "lib/support/log.h"
#include "lib/support/memory.h"
#include "lib/support/sockets.h"

#include <errno.h>
#include <libmnl/libmnl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SILENCE_NS (10 * NS_PER_S)
#define INSPECTION_PERIOD_S 0.5
#define DRAIN_BATCHES 512

struct device {
    struct ev_loop *loop;
    struct bus_config config;
    char name[BUS_NAME_SIZE];
    struct device_events events;
    struct link link;
    struct link_claim claim;
    int share;
    struct controller controller;
    struct mnl_socket *monitor;
    ev_io monitor_watcher;
    ev_io socket_watcher; /* its fd is -1 while the link is absent */
    ev_timer inspection;
    struct outlet outlet;

    int64_t heard_ns; /* or when it was opened */
    bool has_appeared;
    bool silence_is_news;
    uint32_t drops_on_socket;
    uint64_t socket_drops;
    int64_t next_drop_log_ns;
};

static int socket_of(const struct device *device)
{
    return device->socket_watcher.fd;
}

static void set_state(struct device *device, enum can_state state)
{
    const enum can_state before = device->controller.state;

    controller_set_state(&device->controller, device->name, state);
    if (device->controller.state != before) {
        outlet_follow_state(&device->outlet, before);
    }
}

/* Not every driver says in its error frames when it has recovered. */
static void ask_for_state(struct device *device)
{
    struct link now;
    struct error unused;

    if (device->link.has_controller && device->controller.state != CAN_STATE_ERROR_ACTIVE &&
        link_query(device->name, &now, &unused) && now.index == device->link.index &&
        now.state < device->controller.state) {
        set_state(device, now.state);
    }
}

static void count_drops(struct device *device, uint32_t total)
{
    const int32_t fresh = (int32_t)(total - device->drops_on_socket);

    if (fresh > 0) {
        device->drops_on_socket = total;
        device->socket_drops += (uint32_t)fresh;
        device->events.on_loss(device->events.context, (uint32_t)fresh);
        if (log_is_due(&device->next_drop_log_ns)) {
            log_warning(device->name, "the socket dropped %d frames that were not read in time",
                        fresh);
        }
    }
}

static void take_error_frame(struct device *device, const struct boosted_frame *frame)
{
    if (controller_see(&device->controller, device->name, frame)) {
        device->events.on_loss(device->events.context, 1);
    }
    if (frame->id == 0) {
        ask_for_state(device);
    } else {
        set_state(device, controller_state_told_by(frame, device->controller.state));
    }
}

static void take_frame(struct device *device, const struct can_reception *reception, int64_t now_ns)
{
    count_drops(device, reception->drops);
    if (reception->own) {
        outlet_take_echo(&device->outlet, &reception->frame, now_ns);
        return;
    }
    if (reception->frame.flags & BOOSTED_FRAME_ERROR) {
        take_error_frame(device, &reception->frame);
    } else {
        device->heard_ns = now_ns;
        device->outlet.heard_ns = reception->local ? device->outlet.heard_ns : now_ns;
        device->silence_is_news = !device->link.is_virtual;
        /* It has no state to ask for, but one that receives has recovered. */
        if (device->controller.state == CAN_STATE_BUS_OFF && !device->link.has_controller) {
            set_state(device, CAN_STATE_ERROR_ACTIVE);
        }
    }
    device->events.on_frame(device->events.context, &reception->frame, reception->wall_ns);
}

static bool read_batch(struct device *device)
{
    struct can_reception receptions[CAN_SOCKET_BATCH];
    const int count = can_socket_read(socket_of(device), receptions);
    const int64_t now_ns = monotonic_ns();

    for (int i = 0; i < count; i++) {
        take_frame(device, &receptions[i], now_ns);
    }
    if (count == -ENETDOWN) {
        outlet_reset(&device->outlet); /* the link may be up again before the monitor is read */
    }
    return count == CAN_SOCKET_BATCH;
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events)
{
    (void)loop;
    (void)events;
    read_batch(watcher->data);
}

void device_drain(struct device *device)
{
    for (int batch = 0; socket_of(device) >= 0 && batch < DRAIN_BATCHES; batch++) {
        if (!read_batch(device)) {
            /* Drops after the last frame in the queue come with no frame to tell of them. */
            count_drops(device, socket_usage(socket_of(device)).drops);
            break;
        }
    }
}

enum device_write device_write(struct device *device, const struct flier *flier, int64_t now_ns)
{
    return outlet_write(&device->outlet, flier, now_ns);
}

void device_forget(struct device *device, const void *sender)
{
    flight_forget(&device->outlet.flight, sender);
}

bool device_is_idle(const struct device *device)
{
    return device->outlet.flight.count == 0;
}

static void on_inspection(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct device *device = watcher->data;

    (void)loop;
    (void)events;
    if (!device->link.up || socket_of(device) < 0) {
        return;
    }
    const int64_t now_ns = monotonic_ns();
    if (!read_batch(device)) {
        count_drops(device, socket_usage(socket_of(device)).drops);
    }
    ask_for_state(device);
    outlet_inspect(&device->outlet, now_ns);
    if (device->silence_is_news && now_ns - device->heard_ns > SILENCE_NS) {
        device->silence_is_news = false;
        log_warning(device->name, "it has gone silent: nothing received for 10 s");
    }
}

static void close_socket(struct device *device)
{
    if (socket_of(device) >= 0) {
        ev_io_stop(device->loop, &device->socket_watcher);
        close(socket_of(device));
        ev_io_set(&device->socket_watcher, -1, EV_READ);
        device->outlet.fd = -1;
    }
}

static bool open_socket(struct device *device, struct error *error)
{
    const int fd = can_socket_open(device->link.index, !device->link.is_virtual, error);

    if (fd < 0) {
        return false;
    }
    device->has_appeared = true;
    device->drops_on_socket = 0;
    device->outlet.fd = fd;
    ev_io_set(&device->socket_watcher, fd, EV_READ);
    ev_io_start(device->loop, &device->socket_watcher);
    return true;
}

static void tell_link_state(const struct device *device)
{
    const struct link *link = &device->link;
    struct error absence;

    if (link->index == 0) {
        setup_explain_absence(&absence);
        log_warning(device->name, "%s; waiting for it", absence.text);
    } else if (!link->up) {
        const bool needs_rate =
            link->has_controller && link->bitrate == 0 && !link->driver->rate_may_be_external;

        log_warning(device->name, "the link is down; waiting for `sudo ip link set %s up%s`%s",
                    device->name, needs_rate ? " type can bitrate 250000" : "",
                    needs_rate ? ", or give this bus a bitrate in the settings" : "");
    } else if (link->has_controller) {
        char rate[64] = "";

        if (link->bitrate == 0) {
            append(rate, sizeof rate, "the rate that slcand set");
        } else {
            append(rate, sizeof rate, "%u bit/s", link->bitrate);
        }
        if (link->data_bitrate > 0) {
            append(rate, sizeof rate, " (FD data at %u)", link->data_bitrate);
        }
        log_info(device->name, "up at %s%s%s%s", rate, link->parent[0] ? " on " : "", link->parent,
                 link->listen_only ? ", listen-only" : "");
    } else {
        log_info(device->name, "up");
    }
}

static void on_link_event(struct ev_loop *loop, ev_io *watcher, int events)
{
    struct device *device = watcher->data;
    const struct link before = device->link;
    struct error error;

    (void)loop;
    (void)events;
    if (!link_monitor_concerns(device->monitor, device->name, before.index)) {
        return;
    }
    if (!link_query(device->name, &device->link, &error)) {
        log_error(device->name, "%s", error.text);
        device->link = before;
        return;
    }
    if (device->link.index != before.index) {
        if (before.driver->echoes_early) {
            device->events.on_echoes_judged(device->events.context, false);
        }
        close_socket(device);
        /* Only a new link is set up: one that the administrator takes down stays down. */
        if (device->link.index != 0 &&
            !setup_apply(&device->config, &device->link, &device->claim, &error)) {
            log_error(device->name, "%s", error.text);
        }
    }
    if (device->link.is_can && socket_of(device) < 0 && !open_socket(device, &error)) {
        log_error(device->name, "%s", error.text);
    }
    if (device->link.has_controller) {
        set_state(device, device->link.state);
    }
    if (device->link.index != before.index || device->link.up != before.up) {
        tell_link_state(device);
        outlet_reset(&device->outlet);
    }
}

static bool find_link(struct device *device, struct error *error)
{
    if (!can_socket_check_support(error) || !(device->monitor = link_monitor_open(error))) {
        return false;
    }
    ev_io_set(&device->monitor_watcher, mnl_socket_get_fd(device->monitor), EV_READ);
    ev_io_start(device->loop, &device->monitor_watcher);
    if (!link_query(device->name, &device->link, error) ||
        !setup_create(device->name, &device->link, &device->claim, error)) {
        return false;
    }
    if (device->link.index != 0) {
        return setup_apply(&device->config, &device->link, &device->claim, error) &&
               open_socket(device, error);
    }
    setup_explain_absence(error);
    return device->config.waits;
}

struct device *device_open(struct ev_loop *loop, const struct bus_config *config,
                           const struct device_events *events, struct error *error)
{
    struct device *device = allocate(sizeof *device, error);

    if (!device) {
        return NULL;
    }
    device->loop = loop;
    append(device->name, sizeof device->name, "%s", config->name);
    device->config = *config;
    device->config.name = device->name;
    device->events = *events;
    device->share = sharing_join(device->name);
    device->outlet = (struct outlet){&device->config, &device->events, &device->link,
                                     &device->controller, device};
    device->heard_ns = monotonic_ns();
    ev_io_init(&device->socket_watcher, on_readable, -1, EV_READ);
    ev_io_init(&device->monitor_watcher, on_link_event, -1, EV_READ);
    ev_timer_init(&device->inspection, on_inspection, INSPECTION_PERIOD_S, INSPECTION_PERIOD_S);
    device->socket_watcher.data = device->monitor_watcher.data = device->inspection.data = device;
    ev_timer_start(loop, &device->inspection);
    if (!outlet_open(&device->outlet, loop, error) || !find_link(device, error)) {
        device_close(device);
        return NULL;
    }
    tell_link_state(device);
    if (device->link.has_controller) {
        set_state(device, device->link.state);
    }
    return device;
}

void device_close(struct device *device)
{
    close_socket(device);
    ev_timer_stop(device->loop, &device->inspection);
    outlet_close(&device->outlet);
    if (device->monitor) {
        ev_io_stop(device->loop, &device->monitor_watcher);
        mnl_socket_close(device->monitor);
    }
    setup_release(device->name, &device->claim, !sharing_leave(device->name, device->share));
    free(device);
}

static const char *state_name(const struct device *device)
{
    if (!device->link.up) {
        return device->link.index == 0 ? "absent" : "down";
    }
    if (device->outlet.stalled && device->controller.state != CAN_STATE_BUS_OFF) {
        return "unacknowledged";
    }
    return device->controller.state == CAN_STATE_ERROR_ACTIVE
               ? "up"
               : controller_state_name(device->controller.state);
}

void device_get_status(const struct device *device, struct bus_status *status)
{
    status->kind = device->link.is_virtual ? BUS_VIRTUAL : BUS_PHYSICAL;
    status->state = state_name(device);
    status->never_appeared = !device->has_appeared;
    status->bitrate = device->link.bitrate;
    append(status->parent, sizeof status->parent, "%s", device->link.parent);
    status->silent_ns = monotonic_ns() - device->heard_ns;
    status->error_frames = device->controller.error_frames;
    status->bus_offs = device->controller.bus_offs;
    status->controller_overruns = device->controller.overruns;
    status->socket_drops = device->socket_drops;
    status->in_flight = device->outlet.flight.count;
    status->data_bitrate = device->link.data_bitrate;
    append(status->driver, sizeof status->driver, "%s", device->link.driver_name);
    status->confirms_sending = !device->link.driver->echoes_early;
}
