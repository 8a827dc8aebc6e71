/* Stories of the transmit queue. The watchdog runs at each whole half second of the clock. */
#include "check.h"
#include "fake_link.h"

#include <errno.h>

static struct fake_link fake;

/* Writes until the queue blocks, and returns how many it took. */
static unsigned fill(void)
{
    unsigned count = 0;

    while (fake_write(&fake, 0, false) == TX_WRITTEN) {
        count++;
    }
    return count;
}

/* One frame has just gone out. The clock stands at 1 ms. */
static void begin_flowing(const char *driver)
{
    fake_begin(&fake, driver, 0);
    assert_int_equal(fake_write(&fake, 0, false), TX_WRITTEN);
    fake_run(&fake, 1);
    assert_int_equal(fake.on_wire, 1);
}

static void run_until(int64_t ms)
{
    fake_run(&fake, ms - fake.now_ns / NS_PER_MS);
}

/* A sender that always has another frame. */
static void fill_until(int64_t ms)
{
    while (fake.now_ns < ms * NS_PER_MS) {
        fill();
        fake_run(&fake, 1);
    }
}

TEST(one_frame_goes_first_and_four_once_the_bus_is_known_to_work)
{
    fake_begin(&fake, "mcp251xfd", 0);
    assert_int_equal(fill(), 1);
    fake_run(&fake, 1);
    assert_int_equal(fake.readies, 1);
    assert_int_equal(fill(), 4);
    fake_run(&fake, 4);
    assert_int_equal(fake.on_wire, 5);
    assert_int_equal(fake.readies_after_outage, 0);

    fake_run(&fake, 500);
    assert_int_equal(fill(), 1);
    assert_int_equal(fake.queue.state, TX_STATE_FLOWING);
}

TEST(frames_that_go_stale_leave_room_for_those_that_candlelight_hides)
{
    begin_flowing("gs_usb");
    assert_int_equal(fake_write(&fake, 0, true), TX_WRITTEN);
    assert_int_equal(fake_write(&fake, 0, true), TX_BLOCKED);
    assert_int_equal(fill(), 3);
}

TEST(a_virtual_link_has_no_window)
{
    fake_begin(&fake, "", 0);
    fake.link.is_virtual = true;
    for (int i = 0; i < 100; i++) {
        assert_int_equal(fake_write(&fake, 10, false), TX_WRITTEN);
    }
    fake_run(&fake, 2000);
    assert_int_equal(fake.queue.in_flight.count, 0);
    assert_int_equal(fake.queue.state, TX_STATE_FLOWING);
}

TEST(frames_that_the_link_cannot_carry_are_refused)
{
    fake_begin(&fake, "", 0);
    fake.write_errno = EINVAL;
    assert_int_equal(fake_write(&fake, 0, false), TX_UNSUPPORTED);
    fake.write_errno = EMSGSIZE;
    assert_int_equal(fake_write(&fake, 0, false), TX_UNSUPPORTED);
    assert_int_equal(fake.notices[TX_NOTICE_NO_FD], 2);
    fake.write_errno = 0;
    fake.link.listen_only = true;
    assert_int_equal(fake_write(&fake, 0, false), TX_UNSUPPORTED);
    assert_int_equal(fake.notices[TX_NOTICE_LISTEN_ONLY], 1);
    assert_int_equal(fake.write_calls, 2);
}

TEST(a_full_kernel_is_retried_ever_more_slowly_until_a_frame_goes)
{
    static const int64_t delays_us[] = {500, 1000, 2000, 4000, 8000, 16000, 16000};

    fake_begin(&fake, "", 0);
    fake.write_errno = ENOBUFS;
    for (unsigned i = 0; i < COUNT_OF(delays_us); i++) {
        assert_int_equal(fake_write(&fake, 0, false), TX_BLOCKED);
        assert_int_equal(fake_write(&fake, 0, false), TX_BLOCKED);
        assert_int_equal(fake.write_calls, i + 1);
        assert_int_equal(fake.timer_ns - fake.now_ns, delays_us[i] * NS_PER_US);
        fake_run(&fake, 16);
        assert_int_equal(fake.readies, i + 1);
    }
    fake.write_errno = 0;
    fill();
    fake_run(&fake, 1);
    fake.write_errno = ENOBUFS;
    fill();
    assert_int_equal(fake.timer_ns - fake.now_ns, 500 * NS_PER_US);
    assert_int_equal(fake.readies_after_outage, 0);
}

TEST(a_kernel_that_stays_full_is_an_outage)
{
    fake_begin(&fake, "", 0);
    fake.link.is_virtual = true;
    fake.write_errno = ENOBUFS;
    fill_until(1100);
    assert_int_equal(fake.queue.state, TX_STATE_STALLED);
    assert_true(fake.readies_after_outage > 0);
    fake.write_errno = 0;
    fake_run(&fake, 16);
    assert_int_equal(fake_write(&fake, 0, false), TX_WRITTEN);
    assert_int_equal(fake.queue.state, TX_STATE_FLOWING);
}

TEST(a_bus_that_does_not_acknowledge_is_told_of_once_and_loses_nothing)
{
    begin_flowing("mcp251x");
    fake.acknowledged = false;
    fill_until(999);
    assert_int_equal(fake.queue.state, TX_STATE_FLOWING);
    fill_until(1000);
    assert_int_equal(fake.queue.state, TX_STATE_STALLED);
    fill_until(30000);
    assert_int_equal(fake.notices[TX_NOTICE_UNACKNOWLEDGED], 1);
    assert_int_equal(fake.written, 5);

    fake.acknowledged = true;
    fake_run(&fake, 4);
    assert_int_equal(fake.queue.state, TX_STATE_FLOWING);
    assert_int_equal(fake.notices[TX_NOTICE_RESUMED], 1);
    assert_int_equal(fake.readies_after_outage, 1);
    assert_int_equal(fake.on_wire, 5);
    assert_int_equal(fake.unconfirmed + fake.cycles, 0);
}

TEST(an_error_passive_controller_on_a_quiet_bus_is_given_no_more)
{
    fake_begin(&fake, "gs_usb", 0);
    fake.acknowledged = false;
    fill_until(30000);
    assert_int_equal(fake.written, 1);
}

TEST(a_full_controller_is_flushed_once_in_each_long_stall)
{
    begin_flowing("gs_usb");
    fake.acknowledged = false;
    fill_until(10000);
    assert_int_equal(fake.cycles, 0);
    fill_until(10500);
    assert_int_equal(fake.cycles, 1);
    assert_int_equal(fake.unconfirmed, 4);
    fake.bus_is_busy = true;
    fill_until(40000);
    assert_int_equal(fake.queue.in_flight.count, 4);
    assert_int_equal(fake.cycles, 1);

    fake.bus_is_busy = false;
    fake.acknowledged = true;
    fill_until(40010);
    fake.acknowledged = false;
    fill_until(51000);
    assert_int_equal(fake.cycles, 2);
}

TEST(a_frame_that_was_lost_on_a_quiet_bus_is_followed_by_a_probe)
{
    fake_begin(&fake, "gs_usb", 0);
    fake.bus_is_busy = true;
    fill_until(1);
    fake_drop_held(&fake);
    fake.bus_is_busy = false;
    run_until(1000);
    assert_int_equal(fake.readies_after_outage, 1);
    assert_int_equal(fill(), 1);
    fake_run(&fake, 1);
    assert_int_equal(fake.queue.state, TX_STATE_FLOWING);
    assert_int_equal(fake.fates[0].unconfirmed, 1);
    assert_int_equal(fake.fates[1].unconfirmed, 0);
    run_until(2000);
    assert_int_equal(fill(), 1);
}

TEST(after_a_reset_frames_go_singly_again)
{
    fake_begin(&fake, "gs_usb", 0);
    fake.bus_is_busy = true;
    fill_until(3000);
    assert_int_equal(fake.written, 4);
    fake_set_up(&fake, true);
    assert_int_equal(fill(), 1);
}

TEST(only_an_echo_ends_a_stall_where_the_echo_means_sent)
{
    fake_begin(&fake, "gs_usb", 0);
    fake.acknowledged = false;
    fill_until(1000);
    fake_set_error_state(&fake, CAN_STATE_ERROR_WARNING);
    assert_int_equal(fake.queue.state, TX_STATE_STALLED);
}

TEST(frames_that_were_lost_on_a_live_bus_are_given_up)
{
    begin_flowing("gs_usb");
    fake.other_node_talks = fake.bus_is_busy = true;
    fill_until(2);
    fake_drop_held(&fake);
    run_until(1000);
    assert_int_equal(fake.unconfirmed, 4);
    assert_int_equal(fill(), 1);
    assert_int_equal(fake.cycles, 0);
}

TEST(frames_that_wait_in_the_kernel_are_not_given_up)
{
    begin_flowing("mcp251xfd");
    fake.controller_depth = 1;
    fake.other_node_talks = fake.bus_is_busy = true;
    fill_until(20000);
    assert_int_equal(fake.written, 5);
    assert_int_equal(fake.unconfirmed + fake.cycles, 0);
}

TEST(a_link_that_goes_down_gives_its_frames_up_and_takes_no_more)
{
    begin_flowing("");
    fill();
    tx_flow_forget(&fake.queue, &fake.fates[2]);
    fake_set_up(&fake, false);
    assert_int_equal(fake.unconfirmed, 4);
    assert_int_equal(fake.fates[1].unconfirmed, 1);
    assert_int_equal(fake.fates[2].unconfirmed, 0);
    assert_int_equal(fill(), 0);
    fake_set_up(&fake, true);
    assert_int_equal(fake.readies_after_outage, 2);
    run_until(2000);
    assert_int_equal(fake.queue.state, TX_STATE_FLOWING);
}

TEST(a_bus_off_is_ended_after_restart_ms_or_else_100_ms)
{
    for (int32_t restart_ms = 0; restart_ms <= 300; restart_ms += 300) {
        fake_begin(&fake, "mcp251xfd", restart_ms);
        fill();
        fake_set_error_state(&fake, CAN_STATE_BUS_OFF);
        fake_run(&fake, restart_ms > 0 ? 299 : 99);
        assert_int_equal(fake.restarts, 0);
        fake_run(&fake, 1);
        assert_int_equal(fake.restarts, 1);
        run_until(3000);
        assert_int_equal(fake.restarts + fake.cycles, 1);
        assert_int_equal(fake.unconfirmed, 1);
    }
}

TEST(a_restart_that_did_not_work_is_tried_again_after_a_second)
{
    fake_begin(&fake, "mcp251xfd", 0);
    fake_set_error_state(&fake, CAN_STATE_BUS_OFF);
    run_until(100);
    fake.error_state = CAN_STATE_BUS_OFF;
    run_until(1099);
    assert_int_equal(fake.restarts, 1);
    run_until(1100);
    assert_int_equal(fake.restarts, 2);
}

TEST(a_bus_off_is_left_alone_if_the_kernel_will_end_it_or_the_link_is_down)
{
    fake_begin(&fake, "mcp251xfd", 0);
    fake.link.restart_ms = 5000;
    fill();
    fake_set_error_state(&fake, CAN_STATE_BUS_OFF);
    run_until(3000);
    assert_int_equal(fake.restarts + fake.cycles, 0);
    assert_int_equal(fake.notices[TX_NOTICE_UNACKNOWLEDGED], 0);

    fake_begin(&fake, "gs_usb", 0);
    fake_set_error_state(&fake, CAN_STATE_BUS_OFF);
    fake.link.up = false;
    run_until(3000);
    assert_int_equal(fake.cycles, 0);
}

TEST(a_driver_that_cannot_restart_has_its_link_cycled_even_if_undeclared)
{
    fake_begin(&fake, "gs_usb", 0);
    fake.declared = false;
    fake_set_error_state(&fake, CAN_STATE_BUS_OFF);
    run_until(100);
    assert_int_equal(fake.queue.error_state, CAN_STATE_ERROR_ACTIVE);
    run_until(3000);
    assert_int_equal(fake.cycles, 1);
    assert_int_equal(fake.restarts, 0);
}

TEST(without_the_privilege_each_bus_off_is_told_of_once)
{
    fake_begin(&fake, "mcp251xfd", 0);
    fake.privileged = false;
    for (unsigned count = 1; count <= 2; count++) {
        fake_set_error_state(&fake, CAN_STATE_BUS_OFF);
        fake_run(&fake, 5000);
        assert_int_equal(fake.notices[TX_NOTICE_CANNOT_RESTART], count);
        fake_set_error_state(&fake, CAN_STATE_ERROR_ACTIVE);
    }
}

TEST(a_jammed_driver_is_cycled_but_at_most_every_10_s)
{
    begin_flowing("mcp251x");
    fake.driver_is_jammed = true;
    fill_until(1000);
    assert_int_equal(fake.notices[TX_NOTICE_UNJAMMED], 1);
    assert_int_equal(fake.notices[TX_NOTICE_UNACKNOWLEDGED], 0);
    assert_int_equal(fake.queue.state, TX_STATE_STALLED);
    fake.driver_is_jammed = true;
    fill_until(10999);
    assert_int_equal(fake.cycles, 1);
    fill_until(11010);
    assert_int_equal(fake.cycles, 2);
    assert_int_equal(fake.queue.state, TX_STATE_FLOWING);

    fake.driver_is_jammed = true; /* frames have gone since, so this is a new jam */
    fill_until(12000);
    assert_int_equal(fake.cycles, 3);
}

TEST(a_jam_after_a_new_bus_off_does_not_wait_for_the_10_s)
{
    begin_flowing("mcp251x");
    fake.driver_is_jammed = true;
    fill_until(1000);
    fake_set_error_state(&fake, CAN_STATE_BUS_OFF);
    fake_set_error_state(&fake, CAN_STATE_ERROR_ACTIVE);
    fake.driver_is_jammed = true;
    fill_until(2000);
    assert_int_equal(fake.cycles, 2);
}

TEST(without_the_privilege_a_jam_is_told_of_once)
{
    begin_flowing("mcp251x");
    fake.driver_is_jammed = true;
    fake.privileged = false;
    fill_until(30000);
    assert_int_equal(fake.notices[TX_NOTICE_CANNOT_UNJAM], 1);
}

TEST(a_frame_that_expires_in_the_controller_is_aborted)
{
    fake_begin(&fake, "mcp251x", 0);
    fake.acknowledged = false;
    fake_write(&fake, 200, false);
    run_until(199);
    assert_false(tx_flow_abort_is_due(&fake.queue, fake.now_ns));
    assert_true(tx_flow_abort_is_due(&fake.queue, 200 * NS_PER_MS));
    run_until(200);
    assert_int_equal(fake.cycles, 1);
    fake.acknowledged = true;
    run_until(2000);
    assert_int_equal(fake.on_wire, 0);
    assert_int_equal(fake.fates[0].unconfirmed, 1);
}

TEST(the_frame_that_expires_first_sets_the_time)
{
    begin_flowing("mcp251x");
    fake.acknowledged = false;
    fake_write(&fake, 400, false);
    fake_write(&fake, 200, false);
    fake_write(&fake, 300, false);
    assert_int_equal(fake.timer_ns, 201 * NS_PER_MS);
}

TEST(a_frame_that_left_in_time_aborts_nothing)
{
    fake_begin(&fake, "mcp251x", 0);
    fake_write(&fake, 200, false);
    run_until(2000);
    assert_int_equal(fake.cycles, 0);
}

TEST(an_abort_waits_while_the_bus_is_only_busy)
{
    begin_flowing("mcp251xfd");
    fake.bus_is_busy = true;
    fake_write(&fake, 50, false);
    run_until(150);
    assert_int_equal(fake.cycles, 0);
    run_until(151);
    assert_int_equal(fake.cycles, 1);
}

TEST(a_frame_that_was_given_up_is_still_aborted)
{
    fake_begin(&fake, "gs_usb", 0);
    fake.other_node_talks = fake.bus_is_busy = true;
    fake_write(&fake, 1200, false);
    run_until(1000);
    assert_int_equal(fake.unconfirmed, 1);
    run_until(1200);
    assert_int_equal(fake.cycles, 1);
}

TEST(there_is_nothing_to_abort_on_a_link_that_was_cycled_or_is_down)
{
    fake_begin(&fake, "gs_usb", 0);
    fake_write(&fake, 400, false);
    fake_set_error_state(&fake, CAN_STATE_BUS_OFF);
    run_until(1000);
    assert_int_equal(fake.cycles, 1);

    fake_write(&fake, 400, false);
    fake_set_up(&fake, false);
    run_until(2000);
    assert_int_equal(fake.cycles, 1);
}

TEST(an_undeclared_link_is_not_cycled_to_abort_a_frame)
{
    fake_begin(&fake, "mcp251x", 0);
    fake.acknowledged = fake.declared = false;
    fake_write(&fake, 200, false);
    run_until(2000);
    assert_int_equal(fake.cycles, 0);
    assert_int_equal(fake.notices[TX_NOTICE_CANNOT_ABORT], 1);
}

TEST(early_echoes_stand_while_the_controller_has_no_errors)
{
    fake_begin(&fake, "slcan", 0);
    fake_write(&fake, 200, false);
    run_until(2000);
    assert_true(fake.period > 2);
    assert_false(fake.fates[0].doubted);
    assert_int_equal(fake.cycles, 0);
}

TEST(early_echoes_are_doubted_when_the_node_that_was_talking_goes_away)
{
    fake_begin(&fake, "slcan", 0);
    fake.other_node_talks = true;
    run_until(300);
    fake.other_node_talks = fake.acknowledged = false;
    fill();
    run_until(1000);
    assert_true(fake.fates[0].doubted);
}

TEST(early_echoes_stand_while_another_node_talks_despite_the_errors)
{
    begin_flowing("slcan");
    fake.other_node_talks = true;
    fake_run(&fake, 1);
    fake_set_error_state(&fake, CAN_STATE_ERROR_PASSIVE);
    run_until(2000);
    assert_int_equal(fake.queue.state, TX_STATE_FLOWING);
    fake_set_error_state(&fake, CAN_STATE_BUS_OFF);
    assert_false(fake.fates[0].doubted);
}

TEST(a_frame_that_was_echoed_early_is_still_aborted)
{
    fake_begin(&fake, "slcan", 0);
    fake.acknowledged = false;
    fake_write(&fake, 200, false);
    run_until(199);
    assert_int_equal(fake.cycles, 0);
    run_until(200);
    assert_int_equal(fake.cycles, 1);
}

/* The adapter holds one frame, and has been error-passive since 1 ms. */
static void begin_probing(void)
{
    fake_begin(&fake, "slcan", 0);
    fake.acknowledged = false;
    fill();
    fake_run(&fake, 1);
    assert_int_equal(fake.queue.state, TX_STATE_PROBING);
    assert_int_equal(fake.notices[TX_NOTICE_UNACKNOWLEDGED], 1);
    assert_true(fake.fates[0].doubted);
}

TEST(a_probe_goes_every_2_s_and_the_fourth_flushes_the_adapter)
{
    begin_probing();
    fill_until(2500);
    assert_int_equal(fake.written, 1);
    assert_int_equal(fake.readies_after_outage, 1);
    fill_until(5000);
    assert_int_equal(fake.written, 2);
    fill_until(7999);
    assert_int_equal(fake.written, 4);
    assert_int_equal(fake.cycles, 0);
    run_until(8000);
    assert_int_equal(fake.cycles, 1);
    fill_until(10000);
    assert_int_equal(fake.cycles, 1);
    assert_int_equal(fake.queue.state, TX_STATE_PROBING);
}

TEST(an_adapter_that_cannot_be_flushed_is_probed_every_10_s)
{
    begin_probing();
    fake.declared = false;
    fill_until(18000);
    assert_int_equal(fake.written, 4);
    fill_until(18001);
    assert_int_equal(fake.written, 5);
}

TEST(an_adapter_that_was_busy_is_flushed_at_the_first_errors)
{
    fake_begin(&fake, "peak_usb", 0);
    fill_until(1);
    run_until(500);
    fake.acknowledged = false;
    fake_write(&fake, 0, false);
    fake_run(&fake, 1);
    assert_int_equal(fake.cycles, 1);
}

TEST(probing_ends_when_the_errors_fall)
{
    begin_probing();
    fake.acknowledged = true;
    fake_run(&fake, 1);
    assert_int_equal(fake.queue.state, TX_STATE_FLOWING);
    assert_int_equal(fake.readies_after_outage, 1);
}

TEST(probing_ends_when_another_node_is_heard)
{
    begin_probing();
    fake.declared = false;
    run_until(2500); /* a probe may go, but none is offered */
    fake.other_node_talks = true;
    run_until(3000);
    assert_int_equal(fake.queue.state, TX_STATE_FLOWING);
}

TEST(probing_ends_when_a_probe_has_caused_no_errors_for_400_ms)
{
    begin_probing();
    fill_until(8000); /* which ends in a flush */
    fake.acknowledged = true;
    run_until(8200);
    assert_int_equal(fill(), 1);
    fill_until(8999);
    assert_int_equal(fake.written, 5);
    assert_int_equal(fake.queue.state, TX_STATE_PROBING);
    run_until(9000);
    assert_int_equal(fake.queue.state, TX_STATE_FLOWING);
}

TEST(an_adapter_that_echoes_early_gets_nothing_in_bus_off)
{
    begin_flowing("peak_usb");
    fake_set_error_state(&fake, CAN_STATE_BUS_OFF);
    assert_true(fake.fates[0].doubted);
    assert_int_equal(fill(), 0);
    fake_run(&fake, 101);
    assert_int_equal(fill(), 4);
}

RUN_TESTS(CASE(one_frame_goes_first_and_four_once_the_bus_is_known_to_work),
          CASE(frames_that_go_stale_leave_room_for_those_that_candlelight_hides),
          CASE(a_virtual_link_has_no_window), CASE(frames_that_the_link_cannot_carry_are_refused),
          CASE(a_full_kernel_is_retried_ever_more_slowly_until_a_frame_goes),
          CASE(a_kernel_that_stays_full_is_an_outage),
          CASE(a_bus_that_does_not_acknowledge_is_told_of_once_and_loses_nothing),
          CASE(an_error_passive_controller_on_a_quiet_bus_is_given_no_more),
          CASE(a_full_controller_is_flushed_once_in_each_long_stall),
          CASE(a_frame_that_was_lost_on_a_quiet_bus_is_followed_by_a_probe),
          CASE(after_a_reset_frames_go_singly_again),
          CASE(only_an_echo_ends_a_stall_where_the_echo_means_sent),
          CASE(frames_that_were_lost_on_a_live_bus_are_given_up),
          CASE(frames_that_wait_in_the_kernel_are_not_given_up),
          CASE(a_link_that_goes_down_gives_its_frames_up_and_takes_no_more),
          CASE(a_bus_off_is_ended_after_restart_ms_or_else_100_ms),
          CASE(a_restart_that_did_not_work_is_tried_again_after_a_second),
          CASE(a_bus_off_is_left_alone_if_the_kernel_will_end_it_or_the_link_is_down),
          CASE(a_driver_that_cannot_restart_has_its_link_cycled_even_if_undeclared),
          CASE(without_the_privilege_each_bus_off_is_told_of_once),
          CASE(a_jammed_driver_is_cycled_but_at_most_every_10_s),
          CASE(a_jam_after_a_new_bus_off_does_not_wait_for_the_10_s),
          CASE(without_the_privilege_a_jam_is_told_of_once),
          CASE(a_frame_that_expires_in_the_controller_is_aborted),
          CASE(the_frame_that_expires_first_sets_the_time),
          CASE(a_frame_that_left_in_time_aborts_nothing),
          CASE(an_abort_waits_while_the_bus_is_only_busy),
          CASE(a_frame_that_was_given_up_is_still_aborted),
          CASE(there_is_nothing_to_abort_on_a_link_that_was_cycled_or_is_down),
          CASE(an_undeclared_link_is_not_cycled_to_abort_a_frame),
          CASE(early_echoes_stand_while_the_controller_has_no_errors),
          CASE(early_echoes_are_doubted_when_the_node_that_was_talking_goes_away),
          CASE(early_echoes_stand_while_another_node_talks_despite_the_errors),
          CASE(a_frame_that_was_echoed_early_is_still_aborted),
          CASE(a_probe_goes_every_2_s_and_the_fourth_flushes_the_adapter),
          CASE(an_adapter_that_cannot_be_flushed_is_probed_every_10_s),
          CASE(an_adapter_that_was_busy_is_flushed_at_the_first_errors),
          CASE(probing_ends_when_the_errors_fall), CASE(probing_ends_when_another_node_is_heard),
          CASE(probing_ends_when_a_probe_has_caused_no_errors_for_400_ms),
          CASE(an_adapter_that_echoes_early_gets_nothing_in_bus_off))
