#include "fake_link.h"

#include "check.h"
#include "portable/core/bytes.h"

#include <string.h>

#define WATCHDOG_PERIOD_NS (500 * NS_PER_MS)

static struct boosted_frame numbered(unsigned number)
{
    struct boosted_frame frame = {.id = 0x123, .len = 4};

    store_be(frame.data, number, 4);
    return frame;
}

static void remove_oldest(struct fake_link *fake, unsigned count)
{
    fake->pending_count -= count;
    fake->in_controller -= count;
    memmove(fake->pending, fake->pending + count, fake->pending_count * sizeof *fake->pending);
}

void fake_drop_held(struct fake_link *fake)
{
    remove_oldest(fake, fake->in_controller);
}

static void empty_everything(struct fake_link *fake)
{
    fake->pending_count = fake->in_controller = 0;
    fake->driver_is_jammed = false;
    fake->error_state = CAN_STATE_ERROR_ACTIVE;
}

static int write_frame(void *context, const struct boosted_frame *frame)
{
    struct fake_link *fake = context;

    fake->write_calls++;
    if (fake->write_errno == 0 && !fake->link.is_virtual) {
        fake->pending[fake->pending_count++] = load_be(frame->data, 4);
    }
    return fake->write_errno;
}

static bool kernel_has_frames(void *context)
{
    const struct fake_link *fake = context;

    return fake->pending_count > fake->in_controller;
}

/* The queue learns of the new state in the next millisecond, as from an error frame. */
static bool restart_controller(void *context)
{
    struct fake_link *fake = context;

    if (fake->privileged) {
        fake->restarts++;
        empty_everything(fake);
    }
    return fake->privileged;
}

static bool cycle_link(void *context)
{
    struct fake_link *fake = context;

    if (fake->privileged) {
        fake->cycles++;
        empty_everything(fake);
    }
    return fake->privileged;
}

static bool may_flush(void *context)
{
    return ((struct fake_link *)context)->declared;
}

static void set_timer(void *context, int64_t due_ns)
{
    ((struct fake_link *)context)->timer_ns = due_ns;
}

static void notify(void *context, enum tx_notice notice)
{
    ((struct fake_link *)context)->notices[notice]++;
}

static void on_ready(void *context, bool after_outage)
{
    struct fake_link *fake = context;

    fake->readies++;
    fake->readies_after_outage += after_outage;
}

static void on_unconfirmed(void *context, void *sender)
{
    ((struct fake_link *)context)->unconfirmed++;
    if (sender) {
        ((struct frame_fate *)sender)->unconfirmed++;
    }
}

static void on_early_echo(void *context, void *sender)
{
    if (sender) {
        ((struct frame_fate *)sender)->echo_period = ((struct fake_link *)context)->period;
    }
}

/* As in port_hub.c, a bad verdict covers this period and the one before. */
static void on_early_echo_verdict(void *context, bool bus_worked)
{
    struct fake_link *fake = context;

    for (unsigned i = 0; !bus_worked && i < fake->written; i++) {
        struct frame_fate *fate = &fake->fates[i];

        fate->doubted |= fate->echo_period > 0 && fate->echo_period + 1 >= fake->period;
    }
    fake->period++;
}

void fake_begin(struct fake_link *fake, const char *driver, int32_t restart_ms)
{
    const struct tx_operations operations = {
        fake,       write_frame, kernel_has_frames, restart_controller,
        cycle_link, may_flush,   set_timer,         notify};
    const struct tx_events events = {fake, on_ready, on_unconfirmed, on_early_echo,
                                     on_early_echo_verdict};

    memset(fake, 0, sizeof *fake);
    fake->link = (struct link){.index = 1,
                               .up = true,
                               .is_can = true,
                               .has_controller = true,
                               .driver = driver_traits_named(driver)};
    fake->acknowledged = fake->privileged = fake->declared = true;
    fake->controller_depth = strcmp(driver, "mcp251x") == 0 ? 1 : 8;
    fake->timer_ns = NEVER_NS;
    fake->next_watchdog_ns = WATCHDOG_PERIOD_NS;
    fake->period = 1;
    tx_flow_init(&fake->queue, &fake->link, restart_ms, &operations, &events);
}

enum tx_result fake_write(struct fake_link *fake, int64_t abort_ms, bool goes_stale)
{
    assert_true(fake->written < FAKE_MAX_FRAMES);
    const struct tx_frame frame = {numbered(fake->written),
                                   abort_ms > 0 ? fake->now_ns + abort_ms * NS_PER_MS : NEVER_NS,
                                   goes_stale, &fake->fates[fake->written]};
    const enum tx_result result = tx_flow_write(&fake->queue, &frame, fake->now_ns);

    fake->written += result == TX_WRITTEN;
    return result;
}

void fake_set_error_state(struct fake_link *fake, enum can_state state)
{
    if (fake->error_state == CAN_STATE_BUS_OFF && state != CAN_STATE_BUS_OFF) {
        empty_everything(fake);
    }
    fake->error_state = state;
    tx_flow_on_error_state(&fake->queue, state, fake->now_ns);
}

void fake_set_up(struct fake_link *fake, bool up)
{
    fake->link.up = up;
    empty_everything(fake);
    tx_flow_on_error_state(&fake->queue, fake->error_state, fake->now_ns);
    tx_flow_on_link_reset(&fake->queue);
}

static void echo(struct fake_link *fake, unsigned number)
{
    const struct boosted_frame frame = numbered(number);

    tx_flow_on_echo(&fake->queue, &frame, fake->now_ns);
}

static void run_driver(struct fake_link *fake)
{
    while (!fake->driver_is_jammed && kernel_has_frames(fake) &&
           fake->in_controller < fake->controller_depth) {
        const unsigned number = fake->pending[fake->in_controller++];

        if (fake->link.driver->echoes_early) {
            echo(fake, number);
        }
    }
}

static void run_controller(struct fake_link *fake)
{
    if (fake->in_controller == 0 || fake->error_state == CAN_STATE_BUS_OFF || fake->bus_is_busy) {
        return;
    }
    if (!fake->acknowledged) {
        fake->error_state = CAN_STATE_ERROR_PASSIVE;
        return;
    }
    const unsigned number = fake->pending[0];
    remove_oldest(fake, 1);
    fake->fates[number].sends++;
    fake->on_wire++;
    fake->out_of_order |= number < fake->next_on_wire;
    fake->next_on_wire = number + 1;
    fake->error_state = CAN_STATE_ERROR_ACTIVE;
    if (!fake->link.driver->echoes_early) {
        echo(fake, number);
    }
}

void fake_run(struct fake_link *fake, int64_t ms)
{
    for (; ms > 0; ms--) {
        fake->now_ns += NS_PER_MS;
        tx_flow_on_error_state(&fake->queue, fake->error_state, fake->now_ns);
        run_driver(fake);
        run_controller(fake);
        tx_flow_on_error_state(&fake->queue, fake->error_state, fake->now_ns);
        if (fake->other_node_talks && fake->link.up) {
            tx_flow_on_other_node(&fake->queue, fake->now_ns);
        }
        if (fake->timer_ns <= fake->now_ns) {
            fake->timer_ns = NEVER_NS;
            tx_flow_on_timer(&fake->queue, fake->now_ns);
        }
        if (fake->next_watchdog_ns <= fake->now_ns) {
            fake->next_watchdog_ns += WATCHDOG_PERIOD_NS;
            if (fake->link.up) {
                tx_flow_watchdog(&fake->queue, fake->now_ns);
            }
        }
    }
}
