/*
 * A frame that the kernel has taken cannot be called back, however stale it grows. So a controller
 * is given only a few at a time, and the rest wait in the ports, where they can expire.
 *
 * Where an echo does not mean sent, only the error state tells of an outage. Frames then go singly,
 * and the link is taken down and up before the adapter can hold more than those few.
 */
#include "lib/bus/tx_queue.h"

#include "lib/bus/can_socket.h"
#include "lib/bus/link_control.h"
#include "lib/bus/setup.h"
#include "lib/support/log.h"
#include "lib/support/sockets.h"

#include <errno.h>

#define STALL_NS (500 * NS_PER_MS)
#define LONG_STALL_NS (10 * NS_PER_S)
#define FIRST_RETRY_NS (NS_PER_MS / 2)
#define LAST_RETRY_NS (16 * NS_PER_MS)
#define RECALL_QUIET_NS (100 * NS_PER_MS)
#define RESTART_NS (100 * NS_PER_MS)
#define RESTART_AGAIN_NS NS_PER_S
#define PROBE_PERIOD_NS (2 * NS_PER_S)
#define PROBE_PROVEN_NS (400 * NS_PER_MS)

static void announce_room(const struct tx_queue *queue, bool after_outage)
{
    queue->events->on_ready(queue->events->context, after_outage);
}

static bool is_failing(const struct tx_queue *queue)
{
    return queue->controller->state >= CAN_STATE_ERROR_PASSIVE;
}

/* A node that speaks also acknowledges. */
static bool has_company(const struct tx_queue *queue, int64_t now_ns)
{
    return now_ns - queue->heard_ns < STALL_NS;
}

static void begin_stall(struct tx_queue *queue)
{
    if (!queue->stalled && queue->controller->state != CAN_STATE_BUS_OFF) {
        log_warning(queue->config->name, "nobody acknowledges our frames; is the other node on, "
                                         "wired, and at the same bit rate?");
    }
    queue->stalled = true;
}

/* Returns whether this ends a stall. */
static bool make_progress(struct tx_queue *queue, int64_t now_ns)
{
    const bool was_stalled = queue->stalled;

    queue->waiting_since_ns = queue->in_flight.count > 0 ? now_ns : NEVER_NS;
    queue->retry_delay_ns = FIRST_RETRY_NS;
    queue->probes = 1;
    queue->stalled = queue->emptied_in_stall = queue->wary = queue->told_cure = false;
    queue->next_unjam_ns = 0;
    if (was_stalled) {
        log_info(queue->config->name, "frames are going out again");
    }
    return was_stalled;
}

static void write_off(struct tx_queue *queue)
{
    in_flight_give_up(&queue->in_flight);
    queue->waiting_since_ns = NEVER_NS;
    queue->probes = 1;
    announce_room(queue, true);
}

static void doubt_echoes(const struct tx_queue *queue)
{
    if (queue->link->driver->echoes_early) {
        queue->events->on_early_echo_verdict(queue->events->context, false);
    }
}

void tx_queue_reset(struct tx_queue *queue)
{
    doubt_echoes(queue);
    queue->maybe_held = 0;
    queue->probed_ns = NEVER_NS;
    write_off(queue);
}

/* False without the privilege. */
static bool cycle_link(struct tx_queue *queue)
{
    if (!link_setup_cycle(queue->config, queue->link)) {
        return false;
    }
    controller_set_state(queue->controller, queue->config->name, CAN_STATE_ERROR_ACTIVE);
    timer_set(&queue->recall, NEVER_NS);
    tx_queue_reset(queue);
    return true;
}

static bool empty_queues(struct tx_queue *queue)
{
    return queue->config->declared &&
           link_setup_cycle_reaches_adapter(queue->config, queue->link) && cycle_link(queue);
}

static void on_restart(void *context, int64_t due_ns)
{
    struct tx_queue *queue = context;
    const struct link *link = queue->link;
    char cure[CURE_SIZE];

    (void)due_ns;
    if (queue->controller->state != CAN_STATE_BUS_OFF || !link->up) {
        return;
    }
    if ((!link->driver->cannot_restart && link_restart(link->index) == 0) || cycle_link(queue)) {
        timer_set(&queue->restart, monotonic_ns() + RESTART_AGAIN_NS);
    } else if (!queue->told_cure) {
        queue->told_cure = true;
        driver_word_restart(link->driver, queue->config->name, link->bitrate,
                            (uint32_t)queue->config->bitrate, cure);
        log_error(queue->config->name,
                  "it stays bus-off, since restarting it needs CAP_NET_ADMIN; run `%s`", cure);
    }
}

void tx_queue_follow_state(struct tx_queue *queue, enum can_state before)
{
    const enum can_state state = queue->controller->state;
    const int32_t wanted_ms = queue->config->restart_ms;

    if (state == CAN_STATE_BUS_OFF) {
        doubt_echoes(queue);
        queue->told_cure = false;
        queue->next_unjam_ns = 0;
        if (queue->link->has_controller && queue->link->restart_ms == 0) {
            timer_set(&queue->restart,
                      monotonic_ns() + (wanted_ms > 0 ? wanted_ms * NS_PER_MS : RESTART_NS));
        }
    } else if (before == CAN_STATE_BUS_OFF) {
        tx_queue_reset(queue); /* a restart empties the controller */
    } else if (queue->link->driver->echoes_early && is_failing(queue)) {
        tx_queue_inspect(queue, monotonic_ns());
    } else if (queue->wary && state < before) { /* only a frame that went out does that */
        announce_room(queue, make_progress(queue, monotonic_ns()));
    }
}

void tx_queue_take_echo(struct tx_queue *queue, const struct boosted_frame *frame, int64_t now_ns)
{
    void *sender = in_flight_confirm(&queue->in_flight, frame);

    if (queue->link->driver->echoes_early) {
        queue->maybe_held++;
        queue->events->on_early_echo(queue->events->context, sender);
    }
    if (queue->wary) {
        queue->waiting_since_ns = NEVER_NS;
        return;
    }
    if (!queue->link->driver->echoes_early) {
        timer_set(&queue->recall, in_flight_abort_ns(&queue->in_flight));
    }
    queue->confirmed_ns = now_ns;
    announce_room(queue, make_progress(queue, now_ns));
}

static void on_retry(void *context, int64_t due_ns)
{
    struct tx_queue *queue = context;

    (void)due_ns;
    announce_room(queue, queue->stalled);
}

static void begin_waiting(struct tx_queue *queue, int64_t now_ns)
{
    if (queue->waiting_since_ns == NEVER_NS) {
        queue->waiting_since_ns = now_ns;
    }
}

static bool has_room(const struct tx_queue *queue, const struct tx_frame *tx_frame, int64_t now_ns)
{
    const unsigned window =
        MAX_FRAMES_IN_FLIGHT - (tx_frame->goes_stale ? queue->link->driver->hidden_frames : 0U);
    const bool works = now_ns - queue->confirmed_ns < STALL_NS;

    if (queue->link->driver->echoes_early && queue->controller->state == CAN_STATE_BUS_OFF) {
        return false;
    }
    return queue->link->up && queue->fd >= 0 && queue->retry.due_ns == NEVER_NS &&
           queue->in_flight.count < (works ? window : queue->probes) &&
           (!queue->wary || queue->probed_ns == NEVER_NS);
}

enum tx_result tx_queue_write(struct tx_queue *queue, const struct tx_frame *tx_frame,
                              int64_t now_ns)
{
    if (!has_room(queue, tx_frame, now_ns)) {
        return TX_BLOCKED;
    }
    const int failure =
        queue->link->listen_only ? EPERM : can_socket_write(queue->fd, &tx_frame->frame);
    if (failure == 0 && queue->link->is_virtual) {
        make_progress(queue, now_ns);
    } else if (failure == 0) {
        queue->in_flight.frames[queue->in_flight.count++] = *tx_frame;
        queue->probed_ns = now_ns;
        if (tx_frame->abort_ns < queue->recall.due_ns) {
            timer_set(&queue->recall, tx_frame->abort_ns);
        }
        begin_waiting(queue, now_ns);
    } else if (failure == EINVAL || failure == EMSGSIZE || failure == EPERM) {
        if (log_is_due(&queue->next_refusal_log_ns)) {
            log_warning(queue->config->name, "dropping frames that it cannot send: it %s",
                        failure == EPERM ? "is listen-only"
                                         : "is not set up for CAN FD; give it a data_bitrate");
        }
        return TX_UNSUPPORTED;
    } else {
        /* poll() does not tell when ENOBUFS ends, so only a timer can. */
        begin_waiting(queue, now_ns);
        timer_set(&queue->retry, now_ns + queue->retry_delay_ns);
        if (queue->retry_delay_ns < LAST_RETRY_NS) {
            queue->retry_delay_ns *= 2;
        }
        return TX_BLOCKED;
    }
    return TX_WRITTEN;
}

static void on_recall(void *context, int64_t due_ns)
{
    struct tx_queue *queue = context;

    can_interface_drain(queue->interface);
    if (!queue->link->up || !queue->link->has_controller ||
        (queue->link->driver->echoes_early && !is_failing(queue))) {
        return;
    }
    if (queue->confirmed_ns > due_ns - RECALL_QUIET_NS && !queue->wary) {
        /* The bus is only busy, and a restart would cost more frames than it saves. */
        timer_set(&queue->recall,
                  queue->in_flight.count > 0 ? monotonic_ns() + RECALL_QUIET_NS : NEVER_NS);
    } else if (!empty_queues(queue) && log_is_due(&queue->next_recall_log_ns)) {
        log_warning(queue->config->name,
                    "expired frames are stuck in the kernel, and will go out late; declare this "
                    "bus with its bitrate, and grant CAP_NET_ADMIN, to have them taken back");
    }
}

/*
 * With restart-ms set, mcp251x lets the chip leave bus-off by itself, and never wakes a queue that
 * it stopped meanwhile. A chip whose frame nobody acknowledged would be error-passive by now.
 * We may not have seen the bus-off: it can precede our start, or come with no error frame.
 */
static bool is_jammed(const struct tx_queue *queue)
{
    return queue->link->driver->queue_may_jam && !is_failing(queue) &&
           socket_usage(queue->fd).has_unsent;
}

/* The kernel refuses to restart a controller that is not bus-off. */
static void unjam(struct tx_queue *queue, int64_t now_ns)
{
    const char *name = queue->config->name;

    /* A bus that is too busy for our frames looks the same, and each try costs received ones. */
    queue->next_unjam_ns = now_ns + LONG_STALL_NS;
    queue->stalled = true;
    if (cycle_link(queue)) {
        log_warning(name, "its driver had stopped sending; took the link down and up");
    } else if (!queue->told_cure) {
        queue->told_cure = true;
        log_error(name,
                  "its driver has stopped sending, and restarting it needs CAP_NET_ADMIN; run "
                  "`sudo ip link set %s down && sudo ip link set %s up`",
                  name, name);
    }
}

/* An empty socket means that the frames are lost, or that the controller holds them. */
static void inspect_stall(struct tx_queue *queue, int64_t now_ns)
{
    if (now_ns >= queue->next_unjam_ns && is_jammed(queue)) {
        unjam(queue, now_ns);
        return;
    }
    begin_stall(queue);
    if (queue->in_flight.count == 0 || socket_usage(queue->fd).has_unsent) {
        return;
    }
    if (has_company(queue, now_ns) && !is_failing(queue)) {
        write_off(queue);
    } else if (queue->in_flight.count < MAX_FRAMES_IN_FLIGHT) {
        /* If they were lost, only another one can show that the bus works. */
        if (!is_failing(queue) || has_company(queue, now_ns)) {
            queue->probes = queue->in_flight.count + 1;
            announce_room(queue, true);
        }
    } else if (now_ns - queue->waiting_since_ns > LONG_STALL_NS && !queue->emptied_in_stall) {
        queue->emptied_in_stall = true;
        empty_queues(queue);
    }
}

static void inspect_early_echoes(struct tx_queue *queue, int64_t now_ns)
{
    const int64_t since_probe_ns = queue->probed_ns == NEVER_NS ? 0 : now_ns - queue->probed_ns;

    if (!is_failing(queue) || has_company(queue, now_ns)) {
        if (!queue->wary) {
            queue->events->on_early_echo_verdict(queue->events->context, true);
            queue->maybe_held = now_ns - queue->confirmed_ns < STALL_NS ? MAX_FRAMES_IN_FLIGHT : 0;
        } else if (since_probe_ns > PROBE_PROVEN_NS || has_company(queue, now_ns)) {
            announce_room(queue, make_progress(queue, now_ns));
        }
        return;
    }
    begin_stall(queue);
    doubt_echoes(queue);
    queue->wary = true;
    if (queue->maybe_held + queue->in_flight.count >= MAX_FRAMES_IN_FLIGHT && empty_queues(queue)) {
        return;
    }
    /* An adapter that has given its frames up needs another to leave this state. */
    if (since_probe_ns >
        (queue->maybe_held < MAX_FRAMES_IN_FLIGHT ? PROBE_PERIOD_NS : LONG_STALL_NS)) {
        queue->probed_ns = NEVER_NS;
        announce_room(queue, true);
    }
}

void tx_queue_inspect(struct tx_queue *queue, int64_t now_ns)
{
    if (queue->link->driver->echoes_early && queue->controller->state != CAN_STATE_BUS_OFF &&
        (queue->probed_ns != NEVER_NS || queue->wary)) {
        inspect_early_echoes(queue, now_ns);
    }
    if (now_ns - queue->waiting_since_ns > STALL_NS) {
        inspect_stall(queue, now_ns);
    }
}

bool tx_queue_open(struct tx_queue *queue, struct ev_loop *loop, struct error *error)
{
    queue->fd = -1;
    queue->in_flight.context = queue->events->context;
    queue->in_flight.on_unconfirmed = queue->events->on_unconfirmed;
    queue->retry_delay_ns = FIRST_RETRY_NS;
    queue->waiting_since_ns = queue->probed_ns = NEVER_NS;
    queue->confirmed_ns = queue->heard_ns = -STALL_NS;
    queue->probes = 1;
    return timer_open(&queue->retry, loop, on_retry, queue, error) &&
           timer_open(&queue->recall, loop, on_recall, queue, error) &&
           timer_open(&queue->restart, loop, on_restart, queue, error);
}

void tx_queue_close(struct tx_queue *queue)
{
    timer_close(&queue->retry);
    timer_close(&queue->recall);
    timer_close(&queue->restart);
}
