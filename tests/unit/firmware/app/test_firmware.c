/* The firmware on the simulated board, opposite an ESC that runs only while the output feeds it. */
#include "boosted/esc.h"
#include "rig.h"
#include "sim/board.h"

#include <string.h>

#define ESC_NEEDS_MV 20000
#define VOLTAGES 0x33445
#define LIMITS 0x33448
#define CHARGE 0x33449
#define BUTTON 0x3B41A

static struct node *battery;
static struct node *esc;
static struct sim_firmware_config *config;
static struct sim_board *board;
static struct sim_world *world;
static unsigned precharge_ms;
static unsigned output_off_ms;

static void run(unsigned duration_ms)
{
    for (; duration_ms > 0; duration_ms--) {
        rig_run(1);
        precharge_ms += world->precharge_on;
        output_off_ms += !sim_chip_discharge_on(&world->chip);
        if (world->output_mv >= ESC_NEEDS_MV && !esc->running) {
            ((struct boosted_esc_config *)esc->config)->power = true;
            rig_start(esc);
        }
        esc->running = world->output_mv >= ESC_NEEDS_MV;
    }
}

static void press(unsigned count, unsigned held_ms)
{
    const bool is_long = count > 1; /* the firmware waits for more presses */

    while (count-- > 0) {
        for (unsigned bounce = 0; bounce < 5; bounce++) {
            board->button_down = !board->button_down;
            run(2);
        }
        run(held_ms);
        board->button_down = false;
        run(100);
    }
    run(is_long ? 1600 : 400);
}

static void act(enum sim_activity activity, unsigned duration_ms)
{
    config->activity = (uint8_t)activity;
    rig_settings_changed(battery);
    run(duration_ms);
}

static void build(enum firmware_battery kind, int32_t soc)
{
    rig_reset(0xFFFFE000);
    battery = rig_add(&sim_firmware_profile);
    esc = rig_add(&boosted_esc_profile);
    config = battery->config;
    *config = (struct sim_firmware_config){(uint8_t)kind, SIM_REST, .soc = soc};
    board = &((struct sim_firmware *)rig_start(battery)->state)->board;
    world = &board->world;
    precharge_ms = 0;
}

static void switch_on(int32_t soc)
{
    build(FIRMWARE_XRB, soc);
    press(1, 100);
    run(7000);
    assert_string_equal(rig_status(esc, "registered"), "yes");
    output_off_ms = 0;
}

static void assert_esc_has_no_findings(void)
{
    const struct boosted_findings none = {0};

    assert_memory_equal(&((struct boosted_esc *)esc->state)->judge.findings, &none, sizeof none);
    assert_true(board->lost_frames == 0 && board->resets == 0);
}

static void assert_colour(const char *colour)
{
    assert_string_equal(rig_status(battery, "button_light"), colour);
}

static void assert_all_off(void)
{
    assert_true(!board->powered && !world->chip.awake && world->output_mv < 1500);
}

static uint32_t word_in(const struct sent *sent, size_t at)
{
    const uint8_t *data = sent->frame.data + at;

    return (uint32_t)data[1] << 8 | data[0];
}

TEST(a_press_fills_the_bar_precharges_and_starts_a_ride)
{
    build(FIRMWARE_XRB, 70);
    run(5000);
    assert_all_off();
    press(1, 100);
    run(400);
    assert_string_equal(rig_status(battery, "bar"), "##+..");
    assert_true(board->powered && precharge_ms == 0 && !board->outputs[BOARD_MONITOR_BOOT]);
    run(2000);
    assert_in_range(precharge_ms, 250, 290);
    assert_true(sim_chip_discharge_on(&world->chip) && board->firmware.bms.guard.ring.total == 0);
    assert_string_equal(rig_status(battery, "bar"), "###+.");
    assert_colour("#FFFFFF");
    output_off_ms = 0;
    act(SIM_RIDE, 300000);
    assert_esc_has_no_findings();
    assert_int_equal(output_off_ms, 0);
    assert_in_range(rig_last(CHARGE)->frame.data[4], 54, 59); /* five blocks take 13.5 % */
    assert_in_range(word_in(rig_last(VOLTAGES), 4), 45000, 50000);
    assert_true(rig_logged("cells_mv 3") && !rig_logged("dropped"));
}

TEST(it_can_be_built_as_either_srb)
{
    for (int late = 0; late <= 1; late++) {
        build(late ? FIRMWARE_SRB_LATE : FIRMWARE_SRB, 70);
        press(1, 100);
        run(8000);
        assert_string_equal(rig_status(esc, "battery"), late ? "srb_late" : "srb_early");
        press(5, 100);
        assert_string_equal(rig_status(esc, "pairing"), "yes");
        assert_int_equal(board->lost_frames, 0);
    }
}

TEST(one_to_five_presses_reach_the_esc_and_seven_toggle_limp_mode)
{
    switch_on(50);
    for (unsigned count = 1; count <= 5; count++) {
        press(count, 100);
        assert_int_equal(rig_last(BUTTON)->frame.data[1], BOOSTED_XRB_ONE_PRESS + count - 1);
    }
    assert_string_equal(rig_status(esc, "pairing"), "yes");
    press(6, 100);
    assert_colour("#FFFFFF");
    press(7, 100);
    assert_colour("#FF6E00");
    press(7, 100);
    assert_colour("#FFFFFF");
    assert_int_equal(output_off_ms, 0);
}

TEST(a_hold_or_the_remote_switches_it_off_once_the_capacitors_have_drained)
{
    for (int remote = 0; remote <= 1; remote++) {
        switch_on(50);
        if (remote) {
            ((struct boosted_esc_config *)esc->config)->power = false;
            rig_settings_changed(esc);
        } else {
            press(1, 2100);
        }
        run(10000);
        assert_true(board->outputs[BOARD_POWER_LATCH] && !sim_chip_discharge_on(&world->chip));
        assert_string_equal(rig_status(battery, "state"), "shutting_down");
        assert_colour("#000000");
        run(13000);
        assert_all_off();
        press(1, 100);
        run(3000);
        assert_true(sim_chip_discharge_on(&world->chip));
    }
}

TEST(a_press_during_the_shutdown_starts_it_again)
{
    switch_on(50);
    press(1, 2100);
    run(8000);
    press(1, 100);
    run(5000);
    assert_string_equal(rig_status(esc, "registered"), "yes");
    assert_int_equal(board->firmware.bms.guard.ring.total, 0);
}

TEST(braking_on_a_full_pack_warns_by_every_means_and_keeps_the_brakes)
{
    switch_on(100);
    rig_clear();
    act(SIM_BRAKE, 200000);
    assert_true(output_off_ms == 0 && word_in(rig_last(VOLTAGES), 2) > 4250);
    assert_int_equal(word_in(rig_last(LIMITS), 4), 23000 / 4);
    assert_int_equal(rig_last(CHARGE)->frame.data[6], BOOSTED_CHARGE_ERROR);
    assert_colour("#FF0000");
    assert_true(rig_logged("fault cell_high") && !rig_logged("latched"));
    assert_int_equal(rig_last(CHARGE)->frame.data[4], 100);
    assert_esc_has_no_findings();
}

TEST(a_charger_wakes_it_charges_it_and_lets_it_sleep)
{
    build(FIRMWARE_XRB, 68);
    act(SIM_CHARGE, 5000);
    assert_true(world->current_ma == 2000 && !sim_chip_discharge_on(&world->chip));
    assert_colour("#0000FF");
    act(SIM_REST,
        15000); /* unplugged while its FET is on, so that the jack still shows a voltage */
    assert_all_off();
    act(SIM_CHARGE, 700000); /* longer than the idle shutdown */
    assert_true(board->powered && world->current_ma == 0);
    assert_colour("#00FF00");
    act(SIM_REST, 3000);
    assert_all_off();
}

TEST(switched_off_on_the_charger_it_goes_on_charging)
{
    switch_on(50);
    act(SIM_CHARGE, 3000);
    press(1, 2100);
    run(60000);
    assert_true(world->current_ma == 2000 && !sim_chip_discharge_on(&world->chip));
    press(1, 100);
    run(1000);
    assert_true(sim_chip_discharge_on(&world->chip));
}

TEST(a_reset_in_mid_ride_keeps_the_power_the_charge_the_limits_and_limp_mode)
{
    switch_on(60);
    press(7, 100);
    act(SIM_RIDE, 4900); /* at full throttle, where the voltage says least */
    rig_clear();
    sim_board_crash(board);
    run(60);
    assert_in_range(rig_count(VOLTAGES), 1, 3);
    run(5000);
    for (size_t i = 0; i < rig_count(LIMITS); i++) {
        assert_true(word_in(rig_nth(LIMITS, i), 0) > 10000 &&
                    word_in(rig_nth(LIMITS, i), 4) > 10000);
    }
    assert_in_range(rig_nth(CHARGE, 0)->frame.data[4], 58, 61);
    assert_in_range(rig_last(CHARGE)->frame.data[4], 57, 61);
    assert_int_equal(output_off_ms, 0);
    assert_colour("#FF6E00");
    ((struct boosted_esc_config *)esc->config)->power = false;
    rig_settings_changed(esc);
    act(SIM_REST, 25000);
    assert_all_off();
}

TEST(the_watchdog_ends_a_hang_and_three_crashes_switch_everything_off)
{
    switch_on(60);
    for (int crash = 0; crash < 5; crash++) {
        board->hung = true;
        run(crash < 3 ? 62000 : 2000);
    }
    assert_true(board->resets == 5 && output_off_ms == 0);
    sim_board_crash(board);
    run(200);
    assert_true(!sim_chip_discharge_on(&world->chip) && !world->chip.awake);
    assert_colour("#FF0000");
    run(25000);
    assert_all_off();
}

TEST(each_fault_shows_cuts_its_direction_and_recovers)
{
    for (enum fault fault = 0; fault < SIM_INJECTABLE_FAULTS; fault++) {
        const bool blocks_discharge = fault_kinds[fault].severity & BLOCKS_DRIVE;

        if (fault == FAULT_DISAGREEMENT) {
            continue; /* the board has one monitor */
        }
        switch_on(50);
        act(blocks_discharge ? SIM_REST : SIM_CHARGE, 2000);
        world->injected = fault;
        for (int ms = 0; !(board->firmware.bms.guard.active & FAULT_BIT(fault)); ms++) {
            assert_in_range(ms, 0, fault == FAULT_CHIP_LOST ? 10000 : 7000);
            run(1);
        }
        run(600);
        assert_true(rig_logged(fault_kinds[fault].meaning));
        assert_colour("#FF0000");
        assert_int_equal(rig_last(CHARGE)->frame.data[6], BOOSTED_CHARGE_ERROR);
        if (fault != FAULT_CHIP_LOST) { /* nothing else can open the FETs */
            assert_int_equal(sim_chip_discharge_on(&world->chip), !blocks_discharge);
            assert_int_equal(world->current_ma, 0);
        }
        world->injected = SIM_NO_FAULT;
        run(14000);
        if (fault == FAULT_DEAD_CELL) { /* it latches, until ten presses */
            assert_false(sim_chip_discharge_on(&world->chip));
            press(10, 100);
            run(1500);
        }
        assert_true(sim_chip_discharge_on(&world->chip) && board->firmware.bms.guard.active == 0);
        assert_int_equal(board->resets, 0);
    }
}

TEST(a_halt_outlasts_a_bad_bus_and_comes_on_the_charger_too)
{
    switch_on(50);
    act(SIM_CHARGE, 3000);
    press(1, 2100);
    for (int crash = 0; crash < 3; crash++) {
        run(10000);
        assert_int_equal(world->current_ma, 2000);
        world->chip.nacks_owed = crash == 2 ? 20 : 0;
        sim_board_crash(board);
    }
    run(10000);
    assert_true(world->current_ma == 0 && !world->chip.awake);
    assert_colour("#FF0000");
}

TEST(a_ride_goes_on_although_no_frame_is_received)
{
    switch_on(90);
    ((struct boosted_esc_config *)esc->config)->power = false;
    rig_start(esc);
    act(SIM_RIDE, 700000);
    assert_int_equal(output_off_ms, 0);
}

TEST(a_chip_that_never_settles_or_a_stuck_button_does_not_keep_it_awake)
{
    build(FIRMWARE_XRB, 50);
    press(1, 100);
    for (int second = 0; second < 12; second++) {
        world->chip.registers[0x05] = 0;
        board->button_down = second >= 6;
        run(1000);
        if (second == 5) {
            assert_colour("#FF0000");
        }
    }
    run(5000);
    assert_true(!board->outputs[BOARD_POWER_LATCH] && !world->chip.awake);
}

TEST(dead_lights_stop_nothing_and_come_back)
{
    switch_on(50);
    board->lights_dead = true;
    act(SIM_RIDE, 5000);
    assert_colour("#000000");
    board->lights_dead = false;
    run(200);
    assert_colour("#FFFFFF");
    assert_esc_has_no_findings();
}

TEST(without_an_esc_or_a_chip_it_switches_itself_off)
{
    build(FIRMWARE_XRB, 50);
    world->injected = FAULT_CHIP_LOST;
    press(1, 100);
    run(5000);
    assert_colour("#FF0000");
    for (int minute = 0; minute < 11; minute++) {
        rig_clear();
        run(60000);
    }
    assert_false(board->outputs[BOARD_POWER_LATCH]);
}

TEST(as_an_srb_it_maps_its_cells_to_the_announced_range_and_sends_the_true_ones_too)
{
    build(FIRMWARE_SRB_LATE, 80);
    press(1, 100);
    run(5000);
    const struct sent *mapped = rig_last(VOLTAGES);
    const struct boosted_frame *truth = &mapped[-1].frame;

    /* 4001 mV is 85.8 % of the way from 2500 to 4250, and 3794 mV is as far from 2250 to 4050. */
    assert_in_range(word_in(mapped, 0), 3785, 3800);
    assert_in_range(word_in(mapped, 2), 3785, 3800);
    assert_in_range(word_in(mapped, 4), 12 * 3785, 12 * 3800);
    assert_in_range(word_in(rig_last(LIMITS), 0), 30000, 35000);
    assert_true(truth->id == 0x18FF00B0 && truth->data[0] == 1);
    assert_in_range(truth->data[1] << 8 | truth->data[2], 3992, 4006);
    assert_in_range(truth->data[5] << 8 | truth->data[6], 5190, 5210);
}

RUN_TESTS(CASE(a_press_fills_the_bar_precharges_and_starts_a_ride),
          CASE(it_can_be_built_as_either_srb),
          CASE(one_to_five_presses_reach_the_esc_and_seven_toggle_limp_mode),
          CASE(a_hold_or_the_remote_switches_it_off_once_the_capacitors_have_drained),
          CASE(a_press_during_the_shutdown_starts_it_again),
          CASE(braking_on_a_full_pack_warns_by_every_means_and_keeps_the_brakes),
          CASE(a_charger_wakes_it_charges_it_and_lets_it_sleep),
          CASE(switched_off_on_the_charger_it_goes_on_charging),
          CASE(a_reset_in_mid_ride_keeps_the_power_the_charge_the_limits_and_limp_mode),
          CASE(the_watchdog_ends_a_hang_and_three_crashes_switch_everything_off),
          CASE(each_fault_shows_cuts_its_direction_and_recovers),
          CASE(a_halt_outlasts_a_bad_bus_and_comes_on_the_charger_too),
          CASE(a_ride_goes_on_although_no_frame_is_received),
          CASE(a_chip_that_never_settles_or_a_stuck_button_does_not_keep_it_awake),
          CASE(dead_lights_stop_nothing_and_come_back),
          CASE(without_an_esc_or_a_chip_it_switches_itself_off),
          CASE(as_an_srb_it_maps_its_cells_to_the_announced_range_and_sends_the_true_ones_too))
