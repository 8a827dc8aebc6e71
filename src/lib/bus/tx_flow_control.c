/*
 * A frame that the kernel has taken cannot be called back, however stale it grows. So a controller
 * is given only a few at a time, and the rest wait in the ports, where they can expire.
 *
 * Some adapters echo a frame before they send it, and then only the error state shows an outage.
 * Frames go singly from then on, and the link is flushed before the adapter holds more than a few.
 */
#include "lib/bus/tx_flow_control.h"

#include "lib/support/clock.h"

#include <errno.h>
#include <sys/param.h>

#define STALL_NS (500 * NS_PER_MS)
#define LONG_STALL_NS (10 * NS_PER_S)
#define MIN_RETRY_NS (NS_PER_MS / 2)
#define MAX_RETRY_NS (16 * NS_PER_MS)
#define ABORT_QUIET_NS (100 * NS_PER_MS)
#define DEFAULT_RESTART_NS (100 * NS_PER_MS)
#define RESTART_AGAIN_NS NS_PER_S
#define PROBE_PERIOD_NS (2 * NS_PER_S)
#define PROBE_PROVEN_NS (400 * NS_PER_MS)

static void set_timer(struct tx_flow *queue, enum tx_timer timer, int64_t due_ns)
{
    int64_t next_ns = NEVER_NS;

    queue->due_ns[timer] = due_ns;
    for (int i = 0; i < TX_TIMER_COUNT; i++) {
        next_ns = MIN(next_ns, queue->due_ns[i]);
    }
    queue->operations.set_timer(queue->operations.context, next_ns);
}

static void notify(const struct tx_flow *queue, enum tx_notice notice)
{
    queue->operations.notify(queue->operations.context, notice);
}

static void notify_of_no_privilege(struct tx_flow *queue, enum tx_notice notice)
{
    if (!queue->told_of_no_privilege) {
        queue->told_of_no_privilege = true;
        notify(queue, notice);
    }
}

static void announce_room(const struct tx_flow *queue, bool after_outage)
{
    queue->events.on_ready(queue->events.context, after_outage);
}

static bool echoes_early(const struct tx_flow *queue)
{
    return queue->link->driver->echoes_early;
}

static bool is_bus_off(const struct tx_flow *queue)
{
    return queue->error_state == CAN_STATE_BUS_OFF;
}

static bool is_passive_or_off(const struct tx_flow *queue)
{
    return queue->error_state >= CAN_STATE_ERROR_PASSIVE;
}

/* A node that sends frames also acknowledges ours. */
static bool hears_other_node(const struct tx_flow *queue, int64_t now_ns)
{
    return now_ns - queue->heard_ns < STALL_NS;
}

static bool confirmed_lately(const struct tx_flow *queue, int64_t now_ns)
{
    return now_ns - queue->confirmed_ns < STALL_NS;
}

static bool kernel_has_frames(const struct tx_flow *queue)
{
    return queue->operations.kernel_has_frames(queue->operations.context);
}

/* Changes of state. */

static void enter_stalled(struct tx_flow *queue)
{
    if (queue->state == TX_STATE_FLOWING) {
        queue->state = TX_STATE_STALLED;
    }
}

/* A bus-off has its own message. */
static void enter_stalled_with_notice(struct tx_flow *queue)
{
    if (queue->state == TX_STATE_FLOWING && !is_bus_off(queue)) {
        notify(queue, TX_NOTICE_UNACKNOWLEDGED);
    }
    enter_stalled(queue);
}

static void enter_probing(struct tx_flow *queue)
{
    enter_stalled_with_notice(queue);
    queue->state = TX_STATE_PROBING;
}

/* Follows each sign that a frame went out. Returns whether that ends an outage. */
static bool enter_flowing(struct tx_flow *queue, int64_t now_ns)
{
    const bool ends_outage = queue->state != TX_STATE_FLOWING;

    queue->state = TX_STATE_FLOWING;
    queue->waiting_since_ns = queue->in_flight.count > 0 ? now_ns : NEVER_NS;
    queue->retry_delay_ns = MIN_RETRY_NS;
    queue->probe_window = 1;
    queue->flushed_in_stall = queue->told_of_no_privilege = false;
    queue->next_unjam_ns = 0;
    if (ends_outage) {
        notify(queue, TX_NOTICE_RESUMED);
    }
    return ends_outage;
}

/* Giving frames up. */

static void give_up_in_flight(struct tx_flow *queue)
{
    in_flight_give_up(&queue->in_flight);
    queue->waiting_since_ns = NEVER_NS;
    queue->probe_window = 1;
    announce_room(queue, true);
}

static void give_up_early_echoes(const struct tx_flow *queue)
{
    if (echoes_early(queue)) {
        queue->events.on_early_echo_verdict(queue->events.context, false);
    }
}

void tx_flow_on_link_reset(struct tx_flow *queue)
{
    give_up_early_echoes(queue);
    queue->maybe_held = 0;
    queue->written_ns = NEVER_NS;
    give_up_in_flight(queue);
}

/* False without the privilege. */
static bool cycle_link(struct tx_flow *queue)
{
    if (!queue->operations.cycle_link(queue->operations.context)) {
        return false;
    }
    queue->error_state = CAN_STATE_ERROR_ACTIVE;
    set_timer(queue, TX_TIMER_ABORT, NEVER_NS);
    tx_flow_on_link_reset(queue);
    return true;
}

static bool flush_link(struct tx_flow *queue)
{
    return queue->operations.may_flush(queue->operations.context) && cycle_link(queue);
}

/* Writing. */

static void begin_waiting(struct tx_flow *queue, int64_t now_ns)
{
    if (queue->waiting_since_ns == NEVER_NS) {
        queue->waiting_since_ns = now_ns;
    }
}

static bool has_room(const struct tx_flow *queue, const struct tx_frame *frame, int64_t now_ns)
{
    const unsigned full_window =
        MAX_FRAMES_IN_FLIGHT - (frame->goes_stale ? queue->link->driver->early_echo_frames : 0U);
    const unsigned window = confirmed_lately(queue, now_ns) ? full_window : queue->probe_window;

    if (!queue->link->up || queue->due_ns[TX_TIMER_RETRY] != NEVER_NS ||
        (echoes_early(queue) && is_bus_off(queue))) {
        return false;
    }
    return queue->in_flight.count < window &&
           (queue->state != TX_STATE_PROBING || queue->written_ns == NEVER_NS);
}

static void await_echo(struct tx_flow *queue, const struct tx_frame *frame, int64_t now_ns)
{
    in_flight_add(&queue->in_flight, frame);
    queue->written_ns = now_ns;
    if (frame->abort_ns < queue->due_ns[TX_TIMER_ABORT]) {
        set_timer(queue, TX_TIMER_ABORT, frame->abort_ns);
    }
    begin_waiting(queue, now_ns);
}

/* poll() does not tell when ENOBUFS ends, so only a timer can. */
static void back_off(struct tx_flow *queue, int64_t now_ns)
{
    begin_waiting(queue, now_ns);
    set_timer(queue, TX_TIMER_RETRY, now_ns + queue->retry_delay_ns);
    queue->retry_delay_ns = MIN(2 * queue->retry_delay_ns, MAX_RETRY_NS);
}

enum tx_result tx_flow_write(struct tx_flow *queue, const struct tx_frame *frame, int64_t now_ns)
{
    if (!has_room(queue, frame, now_ns)) {
        return TX_BLOCKED;
    }
    const int failure = queue->link->listen_only
                            ? EPERM
                            : queue->operations.write(queue->operations.context, &frame->frame);
    if (failure == EPERM || failure == EINVAL || failure == EMSGSIZE) {
        notify(queue, failure == EPERM ? TX_NOTICE_LISTEN_ONLY : TX_NOTICE_NO_FD);
        return TX_UNSUPPORTED;
    }
    if (failure != 0) {
        back_off(queue, now_ns);
        return TX_BLOCKED;
    }
    if (queue->link->is_virtual) {
        enter_flowing(queue, now_ns);
    } else {
        await_echo(queue, frame, now_ns);
    }
    return TX_WRITTEN;
}

void tx_flow_forget(struct tx_flow *queue, const void *sender)
{
    in_flight_forget(&queue->in_flight, sender);
}

/* The watchdog. */

/*
 * With restart-ms set, mcp251x lets the chip leave bus-off by itself, and never wakes a queue that
 * it stopped meanwhile. We may not have seen that bus-off: it can precede our start, or come with
 * no error frame. A chip whose frame nobody acknowledged would be error-passive by now.
 */
static bool is_jammed(const struct tx_flow *queue)
{
    return queue->link->driver->queue_may_jam && !is_passive_or_off(queue) &&
           kernel_has_frames(queue);
}

/* The link is cycled, because the kernel refuses to restart a controller that is not bus-off. */
static void unjam(struct tx_flow *queue, int64_t now_ns)
{
    /* A bus that is too busy for our frames looks the same, and each try loses received frames. */
    queue->next_unjam_ns = now_ns + LONG_STALL_NS;
    enter_stalled(queue);
    if (cycle_link(queue)) {
        notify(queue, TX_NOTICE_UNJAMMED);
    } else {
        notify_of_no_privilege(queue, TX_NOTICE_CANNOT_UNJAM);
    }
}

static void handle_stall(struct tx_flow *queue, int64_t now_ns)
{
    if (now_ns >= queue->next_unjam_ns && is_jammed(queue)) {
        unjam(queue, now_ns);
        return;
    }
    enter_stalled_with_notice(queue);
    if (queue->in_flight.count == 0 || kernel_has_frames(queue)) {
        return;
    }
    /* The driver has taken every frame. Either the controller holds them, or they are lost. */
    if (hears_other_node(queue, now_ns) && !is_passive_or_off(queue)) {
        give_up_in_flight(queue);
    } else if (queue->in_flight.count < MAX_FRAMES_IN_FLIGHT) {
        /* If they are lost, no echo will come, and only a new frame can show that the bus works. */
        if (!is_passive_or_off(queue) || hears_other_node(queue, now_ns)) {
            queue->probe_window = queue->in_flight.count + 1;
            announce_room(queue, true);
        }
    } else if (now_ns - queue->waiting_since_ns > LONG_STALL_NS && !queue->flushed_in_stall) {
        queue->flushed_in_stall = true;
        flush_link(queue);
    }
}

/*
 * While there are errors, early echoes count as sent only if another node has been heard since the
 * errors began. One that was last heard before them may be the one that has just gone.
 */
static void pass_early_echoes(const struct tx_flow *queue)
{
    if (!is_passive_or_off(queue) || queue->heard_ns > queue->error_state_ns) {
        queue->events.on_early_echo_verdict(queue->events.context, true);
    }
}

static void check_early_echoes(struct tx_flow *queue, int64_t now_ns)
{
    const int64_t since_write_ns = queue->written_ns == NEVER_NS ? 0 : now_ns - queue->written_ns;

    if (!is_passive_or_off(queue) || hears_other_node(queue, now_ns)) {
        if (queue->state != TX_STATE_PROBING) {
            pass_early_echoes(queue);
            queue->maybe_held = confirmed_lately(queue, now_ns) ? MAX_FRAMES_IN_FLIGHT : 0;
        } else if (since_write_ns > PROBE_PROVEN_NS || hears_other_node(queue, now_ns)) {
            announce_room(queue, enter_flowing(queue, now_ns));
        }
        return;
    }
    enter_probing(queue);
    give_up_early_echoes(queue);
    if (queue->maybe_held + queue->in_flight.count >= MAX_FRAMES_IN_FLIGHT && flush_link(queue)) {
        return;
    }
    /* An adapter that has dropped its frames stays error-passive until it gets another to send. */
    if (since_write_ns >
        (queue->maybe_held < MAX_FRAMES_IN_FLIGHT ? PROBE_PERIOD_NS : LONG_STALL_NS)) {
        queue->written_ns = NEVER_NS;
        announce_room(queue, true);
    }
}

void tx_flow_watchdog(struct tx_flow *queue, int64_t now_ns)
{
    if (echoes_early(queue) && !is_bus_off(queue) &&
        (queue->written_ns != NEVER_NS || queue->state == TX_STATE_PROBING)) {
        check_early_echoes(queue, now_ns);
    }
    if (now_ns - queue->waiting_since_ns > STALL_NS) {
        handle_stall(queue, now_ns);
    }
}

/* What the interface receives. */

void tx_flow_on_echo(struct tx_flow *queue, const struct boosted_frame *frame, int64_t now_ns)
{
    void *sender = in_flight_confirm(&queue->in_flight, frame);

    if (echoes_early(queue)) {
        queue->maybe_held++;
        queue->events.on_early_echo(queue->events.context, sender);
    }
    if (queue->state == TX_STATE_PROBING) {
        queue->waiting_since_ns = NEVER_NS;
        return;
    }
    if (!echoes_early(queue)) {
        set_timer(queue, TX_TIMER_ABORT, in_flight_abort_ns(&queue->in_flight));
    }
    queue->confirmed_ns = now_ns;
    announce_room(queue, enter_flowing(queue, now_ns));
}

void tx_flow_on_other_node(struct tx_flow *queue, int64_t now_ns)
{
    queue->heard_ns = now_ns;
}

void tx_flow_on_error_state(struct tx_flow *queue, enum can_state state, int64_t now_ns)
{
    const enum can_state before = queue->error_state;

    if (state == before) {
        return;
    }
    queue->error_state = state;
    queue->error_state_ns = now_ns;
    if (state == CAN_STATE_BUS_OFF) {
        give_up_early_echoes(queue);
        queue->told_of_no_privilege = false;
        queue->next_unjam_ns = 0;
        if (queue->link->has_controller && queue->link->restart_ms == 0) {
            set_timer(queue, TX_TIMER_RESTART, now_ns + queue->restart_delay_ns);
        }
    } else if (before == CAN_STATE_BUS_OFF) {
        tx_flow_on_link_reset(queue); /* a restart empties the controller */
    } else if (echoes_early(queue) && is_passive_or_off(queue)) {
        tx_flow_watchdog(queue, now_ns);
    } else if (queue->state == TX_STATE_PROBING && state < before) {
        /* The error count falls only when a frame goes out. */
        announce_room(queue, enter_flowing(queue, now_ns));
    }
}

/* Timers. */

static void restart_from_bus_off(struct tx_flow *queue, int64_t now_ns)
{
    if (!is_bus_off(queue) || !queue->link->up) {
        return;
    }
    if ((!queue->link->driver->cannot_restart &&
         queue->operations.restart_controller(queue->operations.context)) ||
        cycle_link(queue)) {
        set_timer(queue, TX_TIMER_RESTART, now_ns + RESTART_AGAIN_NS);
    } else {
        notify_of_no_privilege(queue, TX_NOTICE_CANNOT_RESTART);
    }
}

static void abort_expired(struct tx_flow *queue, int64_t expired_ns, int64_t now_ns)
{
    if (!queue->link->up || !queue->link->has_controller ||
        (echoes_early(queue) && !is_passive_or_off(queue))) {
        return;
    }
    if (queue->confirmed_ns > expired_ns - ABORT_QUIET_NS && queue->state != TX_STATE_PROBING) {
        /* The bus is only busy, and a flush would lose more frames than it would stop. */
        set_timer(queue, TX_TIMER_ABORT,
                  queue->in_flight.count > 0 ? now_ns + ABORT_QUIET_NS : NEVER_NS);
    } else if (!flush_link(queue)) {
        notify(queue, TX_NOTICE_CANNOT_ABORT);
    }
}

bool tx_flow_abort_is_due(const struct tx_flow *queue, int64_t now_ns)
{
    return queue->due_ns[TX_TIMER_ABORT] <= now_ns;
}

/* Stops @p timer if it is due, and says so. Either way the owner's timer is set again. */
static bool take_if_due(struct tx_flow *queue, enum tx_timer timer, int64_t now_ns)
{
    const bool is_due = queue->due_ns[timer] <= now_ns;

    set_timer(queue, timer, is_due ? NEVER_NS : queue->due_ns[timer]);
    return is_due;
}

void tx_flow_on_timer(struct tx_flow *queue, int64_t now_ns)
{
    const int64_t abort_ns = queue->due_ns[TX_TIMER_ABORT];

    if (take_if_due(queue, TX_TIMER_ABORT, now_ns)) {
        abort_expired(queue, abort_ns, now_ns);
    }
    if (take_if_due(queue, TX_TIMER_RESTART, now_ns)) {
        restart_from_bus_off(queue, now_ns);
    }
    if (take_if_due(queue, TX_TIMER_RETRY, now_ns)) {
        announce_room(queue, queue->state != TX_STATE_FLOWING);
    }
}

void tx_flow_init(struct tx_flow *queue, const struct link *link, int32_t restart_ms,
                  const struct tx_operations *operations, const struct tx_events *events)
{
    *queue = (struct tx_flow){
        .state = TX_STATE_FLOWING,
        .in_flight = {events->context, events->on_unconfirmed},
        .operations = *operations,
        .events = *events,
        .link = link,
        .restart_delay_ns = restart_ms > 0 ? restart_ms * NS_PER_MS : DEFAULT_RESTART_NS,
        .error_state = CAN_STATE_ERROR_ACTIVE,
        .due_ns = {NEVER_NS, NEVER_NS, NEVER_NS},
        .retry_delay_ns = MIN_RETRY_NS,
        .heard_ns = -STALL_NS,
        .written_ns = NEVER_NS,
        .confirmed_ns = -STALL_NS,
        .waiting_since_ns = NEVER_NS,
        .probe_window = 1,
    };
}
