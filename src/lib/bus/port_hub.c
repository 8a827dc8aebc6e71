/* Queues the ports' frames, and hands each frame to all who should see it. */
#include "lib/bus/bus.h"

#include "lib/bus/can_interface.h"
#include "lib/bus/link_state.h"
#include "lib/support/append.h"
#include "lib/support/memory.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#define FRAMES_PER_TURN 128 /* of the loop, so that timers and sockets are not starved */

struct queued_frame {
    int64_t expires_ns;
    struct boosted_frame frame;
};

struct bus_port {
    TAILQ_ENTRY(bus_port) turn;
    struct bus *bus;
    struct bus_port_options options;
    struct bus_losses losses;
    uint32_t early_echoes[2]; /* since the last verdict, and in the period before that */
    uint32_t head;
    uint32_t count;
    bool made_room;
    struct queued_frame queue[];
};

struct bus {
    struct ev_loop *loop;
    char name[BUS_NAME_SIZE];
    struct can_interface *interface; /* NULL for simN */
    TAILQ_HEAD(, bus_port) ports;    /* whoever sent last is at the back */
    ev_idle flusher;
    ev_timer second;
    bool flushing;
    bool refilling; /* inside a port's on_room */
    bool listen_only;
    uint64_t received;
    uint64_t sent;
    struct bus_losses losses;
    struct traffic {
        uint64_t bits;
        uint32_t frames;
    } this_second, last_second;
};

#define COUNT_LOSS(port, kind, frames) \
    ((port)->losses.kind += (frames), (port)->bus->losses.kind += (frames))

const char *bus_check_name(const char *name)
{
    const size_t length = strlen(name);
    bool plain = length > 0 && length < BUS_NAME_SIZE && isalnum((unsigned char)name[0]);

    for (size_t i = 0; i < length; i++) {
        plain = plain && (isalnum((unsigned char)name[i]) || strchr("_-.", name[i]));
    }
    return plain ? NULL
                 : "use an interface name of up to 15 characters, such as can0, vcan0 or sim0";
}

bool bus_name_is_simulated(const char *name)
{
    return name_is_numbered(name, "sim");
}

static unsigned bits_on_wire(const struct boosted_frame *frame)
{
    return (frame->flags & BOOSTED_FRAME_EXTENDED ? 67U : 47U) +
           (frame->flags & BOOSTED_FRAME_REMOTE ? 0U : 8U * frame->len);
}

static void deliver(struct bus *bus, const struct bus_port *sender,
                    const struct bus_delivery *delivery)
{
    struct bus_port *port;

    bus->this_second.bits += bits_on_wire(delivery->frame);
    bus->this_second.frames++;
    TAILQ_FOREACH (port, &bus->ports, turn) {
        if (port != sender && port->options.on_frame) {
            port->options.on_frame(port->options.context, delivery);
        }
    }
}

static void pop(struct bus_port *port)
{
    port->head = (port->head + 1) % port->options.queue_frames;
    port->count--;
    port->made_room = true;
}

static void drop_expired(struct bus_port *port, int64_t now_ns)
{
    while (port->count > 0 && port->queue[port->head].expires_ns <= now_ns) {
        pop(port);
        COUNT_LOSS(port, expired, 1);
    }
}

static struct bus_port *next_sender(struct bus *bus, int64_t now_ns)
{
    struct bus_port *sender = NULL;
    struct bus_port *port;

    TAILQ_FOREACH (port, &bus->ports, turn) {
        drop_expired(port, now_ns);
        if (!sender && port->count > 0) {
            sender = port;
        }
    }
    return sender;
}

/* False if there is nothing to send, or the interface must call back first. */
static bool send_one(struct bus *bus, int64_t now_ns)
{
    struct bus_port *port = next_sender(bus, now_ns);

    if (!port) {
        return false;
    }
    const struct queued_frame queued = port->queue[port->head];
    const struct tx_frame tx_frame = {queued.frame,
                                      port->options.aborts_expired ? queued.expires_ns : NEVER_NS,
                                      port->options.fresh_only, port};
    const enum tx_result result =
        bus->interface ? can_interface_write(bus->interface, &tx_frame, now_ns) : TX_WRITTEN;
    if (result == TX_BLOCKED) {
        return false;
    }
    pop(port);
    TAILQ_REMOVE(&bus->ports, port, turn);
    TAILQ_INSERT_TAIL(&bus->ports, port, turn);
    if (result == TX_UNSUPPORTED) {
        COUNT_LOSS(port, unsupported, 1);
    } else {
        bus->sent++;
        deliver(bus, port, &(struct bus_delivery){&queued.frame, wall_ns(), true});
    }
    return true;
}

static void flush(struct bus *bus)
{
    const int64_t now_ns = monotonic_ns();
    struct bus_port *port;
    int budget = FRAMES_PER_TURN;

    ev_idle_stop(bus->loop, &bus->flusher);
    bus->flushing = true;
    while (budget > 0 && send_one(bus, now_ns)) {
        budget--;
    }
    bus->flushing = false;
    if (budget == 0) {
        ev_idle_start(bus->loop, &bus->flusher);
    }
    TAILQ_FOREACH (port, &bus->ports, turn) {
        if (port->made_room && port->options.on_room) {
            port->made_room = false;
            bus->refilling = true;
            port->options.on_room(port->options.context);
            bus->refilling = false;
        }
    }
}

static void on_flush(struct ev_loop *loop, ev_idle *watcher, int events)
{
    (void)loop;
    (void)events;
    flush(watcher->data);
}

static void flush_soon(struct bus *bus)
{
    if (bus->refilling) {
        /* Wait for the loop's next turn, or a port that always has more would starve the loop. */
        ev_idle_start(bus->loop, &bus->flusher);
    } else if (!bus->flushing) {
        ev_feed_event(bus->loop, &bus->flusher, EV_CUSTOM);
    }
}

static void on_second(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct bus *bus = watcher->data;

    (void)loop;
    (void)events;
    bus->last_second = bus->this_second;
    bus->this_second = (struct traffic){0};
    flush_soon(bus); /* counts what has expired behind a blocked interface */
}

static void on_interface_frame(void *context, const struct boosted_frame *frame, int64_t stamp_ns)
{
    struct bus *bus = context;

    bus->received++;
    deliver(bus, NULL, &(struct bus_delivery){frame, stamp_ns, false});
}

static void on_interface_loss(void *context, uint32_t count)
{
    struct bus *bus = context;
    struct bus_port *port;

    TAILQ_FOREACH (port, &bus->ports, turn) {
        if (port->options.on_loss) {
            port->options.on_loss(port->options.context, count);
        }
    }
}

static void on_interface_ready(void *context, bool after_outage)
{
    struct bus *bus = context;
    struct bus_port *port;

    TAILQ_FOREACH (port, &bus->ports, turn) {
        if (after_outage && port->options.fresh_only) {
            drop_expired(port, NEVER_NS);
        }
        port->made_room = true; /* so that a port that waits to be idle looks again */
    }
    flush_soon(bus);
}

static void on_unconfirmed(void *context, void *sender)
{
    if (sender) {
        COUNT_LOSS((struct bus_port *)sender, unconfirmed, 1);
    } else {
        ((struct bus *)context)->losses.unconfirmed++;
    }
}

static void on_early_echo(void *context, void *sender)
{
    (void)context;
    if (sender) {
        ((struct bus_port *)sender)->early_echoes[0]++;
    }
}

/* An adapter reports errors late, so a failure also casts doubt on the last period's echoes. */
static void on_early_echo_verdict(void *context, bool bus_worked)
{
    struct bus *bus = context;
    struct bus_port *port;

    TAILQ_FOREACH (port, &bus->ports, turn) {
        COUNT_LOSS(port, unconfirmed,
                   bus_worked ? 0 : port->early_echoes[0] + port->early_echoes[1]);
        port->early_echoes[1] = bus_worked ? port->early_echoes[0] : 0;
        port->early_echoes[0] = 0;
    }
}

struct bus *bus_open(struct ev_loop *loop, const struct bus_config *config, struct error *error)
{
    struct bus *bus = allocate(sizeof *bus, error);

    if (!bus) {
        return NULL;
    }
    bus->loop = loop;
    bus->listen_only = config->listen_only == BUS_LISTEN_ONLY;
    append(bus->name, sizeof bus->name, "%s", config->name);
    TAILQ_INIT(&bus->ports);
    /* An idle watcher at the top priority runs on every turn, however busy the loop is. */
    ev_idle_init(&bus->flusher, on_flush);
    ev_set_priority(&bus->flusher, EV_MAXPRI);
    bus->flusher.data = bus;
    ev_timer_init(&bus->second, on_second, 1, 1);
    bus->second.data = bus;
    ev_timer_start(loop, &bus->second);
    if (!bus_name_is_simulated(config->name)) {
        const struct can_interface_events events = {
            .context = bus,
            .on_frame = on_interface_frame,
            .on_loss = on_interface_loss,
            .tx = {bus, on_interface_ready, on_unconfirmed, on_early_echo, on_early_echo_verdict},
        };

        bus->interface = can_interface_open(loop, config, &events, error);
        if (!bus->interface) {
            error_prefix(error, "%s", config->name);
            bus_close(bus);
            return NULL;
        }
    }
    return bus;
}

void bus_settle(struct bus *bus)
{
    if (bus->interface) {
        can_interface_drain(bus->interface);
    }
    flush(bus);
}

void bus_close(struct bus *bus)
{
    if (bus->interface) {
        can_interface_close(bus->interface);
    }
    ev_idle_stop(bus->loop, &bus->flusher);
    ev_timer_stop(bus->loop, &bus->second);
    free(bus);
}

const char *bus_name(const struct bus *bus)
{
    return bus->name;
}

void bus_get_status(struct bus *bus, struct bus_status *status)
{
    *status = (struct bus_status){
        .kind = BUS_SIMULATED,
        .state = "up",
        .frames_per_s = bus->last_second.frames,
        .received = bus->received,
        .sent = bus->sent,
        .unsent = bus->losses,
    };
    if (bus->interface) {
        can_interface_get_status(bus->interface, status);
    }
    if (status->bitrate > 0) {
        status->load = (double)bus->last_second.bits / status->bitrate;
    }
}

struct bus_port *bus_attach(struct bus *bus, const struct bus_port_options *options,
                            struct error *error)
{
    struct bus_port *port =
        allocate(sizeof *port + options->queue_frames * sizeof port->queue[0], error);

    if (port) {
        port->bus = bus;
        port->options = *options;
        TAILQ_INSERT_TAIL(&bus->ports, port, turn);
    }
    return port;
}

void bus_detach(struct bus_port *port)
{
    if (port) {
        COUNT_LOSS(port, abandoned, port->count);
        if (port->bus->interface) {
            can_interface_forget(port->bus->interface, port);
        }
        TAILQ_REMOVE(&port->bus->ports, port, turn);
        free(port);
    }
}

bool bus_send(struct bus_port *port, const struct boosted_frame *frame, int64_t expires_ns)
{
    if (port->bus->listen_only || (frame->flags & BOOSTED_FRAME_ERROR) ||
        !boosted_frame_is_valid(frame)) {
        COUNT_LOSS(port, unsupported, 1);
        return false;
    }
    if (bus_room(port) == 0) {
        COUNT_LOSS(port, overflowed, 1);
        return false;
    }
    port->queue[(port->head + port->count++) % port->options.queue_frames] =
        (struct queued_frame){expires_ns, *frame};
    flush_soon(port->bus);
    return true;
}

uint32_t bus_room(const struct bus_port *port)
{
    return port->options.queue_frames - port->count;
}

bool bus_port_is_idle(const struct bus_port *port)
{
    return port->count == 0 &&
           (!port->bus->interface || can_interface_is_idle(port->bus->interface));
}

const struct bus_losses *bus_port_losses(const struct bus_port *port)
{
    return &port->losses;
}
