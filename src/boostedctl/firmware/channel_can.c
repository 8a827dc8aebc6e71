/* Our own ISO-TP on a raw socket. It needs no kernel module, and does not disturb a daemon. */
#include "boostedctl/firmware/channel.h"
#include "lib/support/memory.h"
#include "portable/service/transport/isotp.h"

#include <stdlib.h>

#define QUEUE_FRAMES 64
#define FRAME_LIFETIME_NS (ISOTP_TIMEOUT_MS * NS_PER_MS)

struct can {
    const struct channel_user *user;
    struct bus_port *port;
    struct isotp isotp;
};

static void on_frame(void *context, const struct bus_delivery *delivery)
{
    struct can *can = context;
    struct service_message message;

    if (isotp_take(&can->isotp, delivery->frame, portable_ms(monotonic_ns()), &message)) {
        can->user->on_message(can->user->context, &message);
    }
}

static void reset_isotp(struct can *can)
{
    isotp_start(&can->isotp, SERVICE_REQUEST_ID, SERVICE_REPLY_ID, 0);
}

static void *open_can(const struct channel_user *user, struct error *error)
{
    if (bus_name_is_simulated(user->name)) {
        error_set(error,
                  "%s exists only inside its daemon; give the firmware profile uart=PATH, and use "
                  "that path here",
                  user->name);
        return NULL;
    }
    struct bus *bus = session_bus(user->session, user->name, error);
    struct can *can = bus ? allocate(sizeof *can, error) : NULL;
    const struct bus_port_options port = {can, on_frame, .queue_frames = QUEUE_FRAMES};

    if (!can || !(can->port = bus_attach(bus, &port, error))) {
        free(can);
        return NULL;
    }
    can->user = user;
    reset_isotp(can);
    return can;
}

static void close_can(void *channel)
{
    bus_detach(((struct can *)channel)->port);
    free(channel);
}

static void send_message(void *channel, const struct service_message *message)
{
    struct can *can = channel;

    reset_isotp(can);
    isotp_send(&can->isotp, message, portable_ms(monotonic_ns()));
}

static enum channel_state work(void *channel, struct error *error)
{
    struct can *can = channel;
    const int64_t now_ns = monotonic_ns();
    struct boosted_frame frame = {0};

    (void)error;
    while (isotp_next_frame(&can->isotp, portable_ms(now_ns), &frame)) {
        bus_send(can->port, &frame, now_ns + FRAME_LIFETIME_NS);
    }
    return isotp_is_busy(&can->isotp) ? CHANNEL_BUSY : CHANNEL_IDLE;
}

const struct channel_type can_channel = {
    .silence_advice = "press its button, and see `boostedctl doctor`. Only our firmware has this "
                      "service; for a stock battery, use `boostedctl battery`",
    .open = open_can,
    .close = close_can,
    .send = send_message,
    .work = work,
};
