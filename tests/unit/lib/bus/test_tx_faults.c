/*
 * The transmit queue under seeded runs of faults, on each driver. A failure names its seed, and
 * TX_SEED in the environment runs that one alone.
 */
#include "check.h"
#include "fake_link.h"

#include <errno.h>
#include <stdlib.h>

#define SEEDS 250
#define FAULTS_PER_RUN 25
#define HEALING_MS 25000

#define RULE(condition)                                                                          \
    do {                                                                                         \
        if (!(condition)) {                                                                      \
            fail_msg("seed %u, at %d ms: %s", seed, (int)(fake.now_ns / NS_PER_MS), #condition); \
        }                                                                                        \
    } while (0)

static struct fake_link fake;
static unsigned seed;
static uint64_t random_state;
static unsigned false_alarms; /* frames that were counted as unconfirmed, and did go out */

/* A sender that is blocked sleeps until on_ready, as the bus does. */
static bool is_asleep;
static unsigned readies_when_blocked;

static unsigned roll(unsigned sides)
{
    return random_next(&random_state) % sides;
}

static void offer_frames(unsigned count)
{
    is_asleep = is_asleep && fake.readies == readies_when_blocked;
    for (; count > 0 && !is_asleep; count--) {
        is_asleep =
            fake_write(&fake, roll(3) == 0 ? 1 + roll(1500) : 0, roll(4) == 0) == TX_BLOCKED;
        readies_when_blocked = fake.readies;
    }
}

static void run(unsigned ms, unsigned mean_gap_ms)
{
    for (; ms > 0; ms--) {
        offer_frames(roll(mean_gap_ms) == 0 ? 1 + roll(6) : 0);
        fake_run(&fake, 1);
        RULE(!fake.out_of_order);
        RULE(fake.queue.in_flight.count <= MAX_FRAMES_IN_FLIGHT);
        RULE(fake.link.driver->echoes_early || fake.pending_count <= MAX_FRAMES_IN_FLIGHT);
    }
}

/* After an early echo nothing could tell of this loss, so those drivers are spared it. */
static void unreported_bus_off(void)
{
    if (!fake.link.driver->echoes_early && fake.link.up && fake.error_state != CAN_STATE_BUS_OFF) {
        fake_drop_held(&fake);
        fake.error_state = CAN_STATE_ERROR_ACTIVE;
        fake.driver_is_jammed = fake.link.driver->queue_may_jam && roll(2);
    }
}

/* A node that talks also acknowledges. */
static void change_the_world(void)
{
    switch (roll(10)) {
    case 0:
    case 1:
        fake.acknowledged = fake.other_node_talks = false;
        break;
    case 2:
    case 3:
        fake.acknowledged = true;
        fake.other_node_talks = roll(2);
        break;
    case 4:
        if (fake.link.up) {
            fake_set_error_state(&fake, CAN_STATE_BUS_OFF);
        }
        break;
    case 5:
        fake.write_errno = roll(3) == 0 ? ENOBUFS : 0;
        break;
    case 6:
        fake_set_up(&fake, roll(3) > 0);
        break;
    case 7:
    case 8:
        unreported_bus_off();
        break;
    default:
        if (fake.error_state == CAN_STATE_BUS_OFF) {
            fake_set_error_state(&fake, CAN_STATE_ERROR_ACTIVE);
        }
    }
}

/* The administrator steps in only where the daemon has no way to recover by itself. */
static void heal(void)
{
    fake.acknowledged = fake.other_node_talks = true;
    fake.write_errno = 0;
    if (!fake.link.up ||
        (!fake.privileged && (fake.driver_is_jammed || fake.error_state == CAN_STATE_BUS_OFF))) {
        fake_set_up(&fake, true);
    }
    run(HEALING_MS, 500);
    offer_frames(1);
    fake_run(&fake, 1000);
}

static void check_every_frame(void)
{
    for (unsigned i = 0; i < fake.written; i++) {
        const struct frame_fate *fate = &fake.fates[i];

        RULE(fate->sends <= 1 && fate->unconfirmed <= 1);
        RULE(fate->sends == 1 || fate->unconfirmed == 1 || fate->doubted);
        false_alarms += fate->sends == 1 && fate->unconfirmed == 1;
    }
}

static void run_seed(void)
{
    static const char *const drivers[] = {"mcp251x", "mcp251xfd", "gs_usb", "peak_usb", "slcan"};

    random_state = seed;
    is_asleep = false;
    fake_begin(&fake, drivers[seed % COUNT_OF(drivers)], 0);
    fake.privileged = roll(4) > 0;
    fake.declared = roll(4) > 0;
    for (int fault = 0; fault < FAULTS_PER_RUN; fault++) {
        change_the_world();
        if (roll(2)) {
            run(roll(20), 2);
        } else {
            run(roll(10) > 0 ? roll(1500) : 12000, 100);
        }
    }
    heal();
    RULE(fake.queue.state == TX_STATE_FLOWING && fake.queue.in_flight.count == 0);
    RULE(fake.next_on_wire == fake.written && (!is_asleep || fake.readies != readies_when_blocked));
    check_every_frame();
}

TEST(every_frame_is_sent_once_and_in_order_or_counted_as_lost)
{
    const char *only = getenv("TX_SEED");
    unsigned sent = 0;
    unsigned lost = 0;

    if (only) {
        seed = (unsigned)strtoul(only, NULL, 10);
        run_seed();
        return;
    }
    for (seed = 1; seed <= SEEDS; seed++) {
        run_seed();
        sent += fake.on_wire;
        lost += fake.written - fake.on_wire;
    }
    assert_true(lost > SEEDS && sent > 10 * lost); /* so the runs met both fates */
    assert_true(false_alarms < sent / 100);
}

RUN_TESTS(CASE(every_frame_is_sent_once_and_in_order_or_counted_as_lost))
