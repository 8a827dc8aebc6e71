/* When the firmware wakes and sleeps, its long gestures, and what it does after a reset. */
#include "boosted/esc.h"
#include "service_client.h"

#define MINUTE_MS 60000U
#define PUSH_MV 30000

static bool is_on(void)
{
    return sim_chip_discharge_on(&board->world.chip);
}

static void hold(unsigned held_ms, unsigned after_ms)
{
    rig_button(battery, true);
    rig_run(held_ms);
    rig_button(battery, false);
    rig_run(after_ms);
}

static void push(unsigned duration_ms)
{
    board->world.wheel_mv = PUSH_MV;
    rig_run(duration_ms);
    board->world.wheel_mv = 0;
}

static void switch_off_and_drain(void)
{
    hold(2100, 30000);
    assert_false(board->powered);
}

static void latch_a_dead_cell(void)
{
    board->world.injected = FAULT_DEAD_CELL;
    rig_run(6000);
    board->world.injected = SIM_NO_FAULT;
    assert_int_not_equal(board->firmware.bms.guard.latched, 0);
}

TEST(a_push_wakes_it_with_the_full_precharge)
{
    unsigned precharge_ms = 0;

    start_new_battery();
    switch_off_and_drain();
    board->world.wheel_mv = PUSH_MV;
    for (unsigned ms = 0; !is_on(); ms++) {
        assert_in_range(ms, 0, 4000);
        rig_run(1);
        precharge_ms += board->world.precharge_on;
    }
    assert_in_range(precharge_ms, 1000, 1100);
    rig_run(1000);
    assert_true(is_on() && service_is_ridden(&board->firmware.service));
    assert_string_equal(rig_status(battery, "button_light"), "#FFFFFF");
}

TEST(a_push_does_nothing_until_the_output_has_drained_and_the_bottom_light_shows_that)
{
    start_new_battery();
    hold(2100, 3000);
    assert_string_equal(rig_status(battery, "bar"), "#....");
    for (int round = 0; round < 20; round++) { /* well beyond the 30 s that it waits awake */
        push(1000);
        rig_run(3000);
        assert_false(is_on() || board->world.precharge_on);
        if (round == 12) {
            sim_board_crash(board);
        } else if (round == 16) {
            sim_board_brown_out(board);
        }
    }
    assert_string_equal(rig_status(battery, "bar"), "#....");
    rig_run(30000);
    assert_true(!board->powered && !is_on());
    push(4000);
    assert_true(is_on());
}

TEST(a_push_does_nothing_with_a_latch_or_on_the_charger)
{
    start_new_battery();
    switch_off_and_drain();
    act(SIM_CHARGE, 0);
    push(10000);
    assert_true(!is_on() && board->firmware.bms.guard.charger);

    start_new_battery();
    latch_a_dead_cell();
    switch_off_and_drain();
    push(10000);
    assert_true(!is_on() && !board->outputs[BOARD_POWER_LATCH]);
}

static void run_asking(unsigned minutes)
{
    for (; minutes > 0 && board->outputs[BOARD_POWER_LATCH]; minutes--) {
        assert_int_equal(ask(SERVICE_PING, NULL, 0), 0);
        rig_run(MINUTE_MS);
        rig_clear();
    }
}

TEST(an_empty_pack_switches_off_whatever_pings_it_unless_it_is_charging)
{
    for (int dead = 0; dead <= 1; dead++) {
        start_new_battery();
        if (dead) {
            board->world.injected = FAULT_DEAD_CELL;
        } else {
            sim_world_set_charge(&board->world, 0, 0);
        }
        run_asking(9);
        assert_true(board->outputs[BOARD_POWER_LATCH]);
        run_asking(2);
        assert_false(board->powered);
    }
    hold(100, 3000);
    act(SIM_CHARGE, 0);
    run_asking(11);
    assert_int_equal(board->firmware.battery.phase, BOOSTED_BATTERY_ON);
}

TEST(a_service_session_keeps_a_healthy_pack_awake_without_an_esc)
{
    start_new_battery();
    esc->running = false;
    run_asking(13);
    assert_true(is_on());
    rig_run(10 * MINUTE_MS);
    assert_false(board->powered);
}

TEST(a_slow_or_uneven_count_works_and_the_lights_follow_it)
{
    static const char *const bars[] = {"#####", "#....", "##...", "###..", "####."};
    uint64_t seed = 24;

    start_new_battery();
    latch_a_dead_cell();
    for (unsigned count = 1; count <= 12; count++) {
        hold(60 + random_next(&seed) % 700, 100 + random_next(&seed) % 1200);
        if (count > 1) {
            assert_string_equal(rig_status(battery, "bar"), bars[count % 5]);
            assert_string_equal(rig_status(battery, "button_light"), count == 7    ? "#FF6E00"
                                                                     : count >= 10 ? "#00FF00"
                                                                                   : "#FFFFFF");
        }
    }
    rig_run(4000);
    assert_true(is_on() && !board->retained.limp);
}

static bool clears_by_bus(void)
{
    rig_inject("10246110#504641494C524553");
    rig_inject("10146111#45540D0A");
    rig_run(500);
    return board->firmware.bms.guard.latched == 0;
}

TEST(neither_the_bus_nor_the_button_clears_a_latch_until_it_is_at_rest)
{
    start_new_battery();
    act(SIM_RIDE, 4000);
    latch_a_dead_cell();
    rig_inject("10346090#01");
    act(SIM_REST, 0);
    press(10);
    assert_false(clears_by_bus());
    board->world.wheel_mv = PUSH_MV; /* it rolls on, with no current */
    rig_run(30000);
    assert_false(clears_by_bus());
    board->world.wheel_mv = 0;
    rig_run(20000);
    assert_true(clears_by_bus());
}

TEST(a_brown_out_keeps_limp_mode_and_assumes_a_rider)
{
    start_new_battery();
    press(7);
    sim_board_brown_out(board);
    rig_run(15000);
    assert_true(is_on() && board->retained.limp && service_is_ridden(&board->firmware.service));
}

static void crash_on_read(void *context, uint32_t offset, uint8_t *bytes, uint16_t len)
{
    (void)context, (void)offset, (void)bytes, (void)len;
    fail_msg("it read the flash, which may be what crashed it");
}

static void crash_on_select(void *context, bool selected)
{
    crash_on_read(context, selected, NULL, 0);
}

TEST(the_third_crash_halts_it_before_it_touches_either_flash)
{
    const struct program_flash crashing_flash = {.read = crash_on_read};
    const struct spi_bus crashing_bus = {.select = crash_on_select};

    start_new_battery();
    sim_board_crash(board);
    sim_board_crash(board);
    board->board.program_flash = &crashing_flash;
    board->board.log_bus = &crashing_bus;
    sim_board_crash(board);
    rig_run(2000);
    assert_true(!is_on() && !board->world.chip.awake);
    assert_string_equal(rig_status(battery, "button_light"), "#FF0000");
    board->board.program_flash = &flash->program;
    board->board.log_bus = &flash->log_bus;
    hold(100, 5000);
    assert_true(is_on() && ask(SERVICE_GET, NULL, 0) == 0);
}

TEST(a_flash_chip_that_missed_its_first_probe_is_found_later)
{
    start_new_battery();
    flash->chip_dead = true;
    cut_power();
    assert_int_equal(ask(SERVICE_READ_CHIP, "\0\0\0\0", 4), REFUSAL_NO_CHIP);
    flash->chip_dead = false;
    rig_run(1100);
    assert_int_equal(ask(SERVICE_READ_CHIP, "\0\0\0\0", 4), 0);
}

TEST(a_push_that_could_not_be_answered_is_forgotten)
{
    start_new_battery();
    switch_off_and_drain();
    board->world.injected = FAULT_CHIP_LOST;
    push(1000);
    rig_run(60000);
    assert_false(board->outputs[BOARD_POWER_LATCH]);
    board->world.injected = SIM_NO_FAULT;
    rig_run(10000);
    assert_false(is_on());
}

RUN_TESTS(CASE(a_push_wakes_it_with_the_full_precharge),
          CASE(a_push_does_nothing_until_the_output_has_drained_and_the_bottom_light_shows_that),
          CASE(a_push_does_nothing_with_a_latch_or_on_the_charger),
          CASE(an_empty_pack_switches_off_whatever_pings_it_unless_it_is_charging),
          CASE(a_service_session_keeps_a_healthy_pack_awake_without_an_esc),
          CASE(a_slow_or_uneven_count_works_and_the_lights_follow_it),
          CASE(neither_the_bus_nor_the_button_clears_a_latch_until_it_is_at_rest),
          CASE(a_brown_out_keeps_limp_mode_and_assumes_a_rider),
          CASE(the_third_crash_halts_it_before_it_touches_either_flash),
          CASE(a_flash_chip_that_missed_its_first_probe_is_found_later),
          CASE(a_push_that_could_not_be_answered_is_forgotten))
