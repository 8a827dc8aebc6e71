/* Telling a charger from a hill, and ending a charge without taking the brakes. */
#include "guard_bench.h"

TEST(charging_ends_at_4120_and_resumes_at_4050)
{
    static const struct {
        uint16_t highest_mv;
        bool charges;
    } stages[] = {{4119, true}, {4120, false}, {4051, false}, {4050, true}, {4119, true}};

    switch_on();
    assert_false(guard.charge_on);
    around.charger = CHARGER_PRESENT;
    sample.current_ma = 2000;
    set_cells(4200); /* one stray reading */
    run(250);
    for (size_t i = 0; i < sizeof stages / sizeof stages[0]; i++) {
        set_cells(stages[i].highest_mv);
        run(2000);
        assert_int_equal(guard.charge_on, stages[i].charges);
        assert_int_equal(guard.state, GUARD_CHARGING);
    }
}

TEST(on_a_shared_port_only_a_cell_past_4345_mv_or_a_known_charger_takes_the_brakes)
{
    switch_on_shared_port(CHARGER_UNKNOWN);
    flow(5000, 4250);
    for (int second = 0; second < 600; second++) {
        run(1000);
        assert_true(guard.charge_on && guard.active == 0 && guard.high_trip_raised);
    }
    around.charger = CHARGER_PRESENT;
    flow(2000, 4220);
    run(2000);
    assert_true(!guard.charge_on && !guard.high_trip_raised);
    around.charger = CHARGER_ABSENT;
    run(250);
    assert_true(guard.charge_on);
    flow(8000, 4345);
    run(60000);
    assert_true(guard.charge_on && guard.active == FAULT(CELL_HIGH) && guard.state == GUARD_FAULT);
    flow(8100, 4346);
    run(6250);
    assert_true(!guard.charge_on && guard.discharge_on && (guard.active & FAULT(OVERCHARGE)));
    flow(0, 4300);
    run(250);
    assert_true(guard.charge_on);
}

TEST(a_braking_rider_is_warned_from_4150_mv)
{
    switch_on();
    flow(5000, 4135);
    run(10000);
    assert_int_equal(guard.state, GUARD_DISCHARGING);
    flow(6000, 4150);
    run(750);
    assert_true(guard.state == GUARD_FAULT && guard.ring.total == 0);
    flow(0, 4090);
    run(3250);
    assert_int_equal(guard.state, GUARD_DISCHARGING);
}

/* Returns how much of the time the charge FET was on. */
static unsigned run_with_charger(int32_t charger_ma, uint16_t rest_mv, unsigned duration_ms)
{
    unsigned on_ms = 0;

    for (unsigned step = 0; step < duration_ms / 250; step++) {
        const int32_t current_ma = guard.charge_on ? charger_ma : 0;

        flow(current_ma, (uint16_t)(rest_mv + current_ma / 100));
        run(250);
        on_ms += guard.charge_on ? 250 : 0;
    }
    return on_ms;
}

TEST(a_shared_port_ends_a_guessed_charge_and_probes_for_the_unplugging)
{
    switch_on_shared_port(CHARGER_UNKNOWN);
    assert_in_range(run_with_charger(2000, 4110, 225000), 200000, 220000);
    assert_in_range(run_with_charger(2000, 4110, 600000), 10000, 45000);
    assert_in_range(run_with_charger(0, 4110, 60000), 30000, 60000);
    assert_true(guard.charge_on && !guard.charger && guard.ring.total == 0);
}

TEST(probing_stops_at_50_mv_over_and_in_frost_but_a_discharge_still_restores_the_brakes)
{
    for (int frost = 0; frost <= 1; frost++) {
        const uint16_t rest_mv = frost ? 3800 : 4150;

        switch_on_shared_port(CHARGER_UNKNOWN);
        set_temperature(frost ? -1 : 25);
        run_with_charger(2000, rest_mv, 225000);
        assert_int_equal(run_with_charger(2000, rest_mv, 600000), 0);
        flow(-90, rest_mv);
        run(250);
        assert_true(guard.charge_on);
    }
}

TEST(a_pi_that_draws_in_bursts_does_not_keep_a_charge_going)
{
    unsigned on_ms = 0;

    switch_on_shared_port(CHARGER_UNKNOWN);
    run_with_charger(2000, 4150, 225000);
    for (int burst = 0; burst < 100; burst++) {
        flow(-180, 4150);
        run(250);
        on_ms += run_with_charger(2000, 4150, 10000);
    }
    assert_in_range(on_ms, 250, 3000);
}

TEST(after_a_touch_of_the_throttle_braking_at_the_chargers_current_keeps_the_brakes)
{
    switch_on_shared_port(CHARGER_UNKNOWN);
    run_with_charger(2000, 4150, 225000);
    flow(-5000, 4100);
    run(1000);
    assert_int_equal(run_with_charger(2000, 4150, 120000), 120000);
}

TEST(only_a_riding_current_overrules_the_charger_input)
{
    switch_on_shared_port(CHARGER_PRESENT);
    flow(-90, 4130);
    run(600000);
    assert_false(guard.charge_on);
    flow(-8000, 4060);
    run(250);
    assert_true(guard.charge_on);
    run(3000);
    flow(-90, 4130);
    run(600000);
    assert_true(guard.charge_on && !guard.charger);
}

TEST(a_charger_is_told_by_its_step_from_rest_and_forgotten_without_current)
{
    switch_on();
    around.charger = CHARGER_UNKNOWN;
    flow(-8000, 3720);
    run(1000);
    flow(5000, 3850); /* braking at the ESC's limit */
    run(60000);
    assert_true(!guard.charger && guard.active == 0);
    set_cells(4120); /* whatever it is, the jack's FET opens */
    run(2000);
    assert_false(guard.charge_on);
    flow(-90, 3900);
    run(3000);
    for (int second = 0; second < 60; second++) {
        assert_false(guard.charger);
        flow(1960 + second % 2 * 80, 3920);
        run(1000);
    }
    assert_int_equal(guard.state, GUARD_CHARGING);
    set_cells(4120);
    run(2000);
    flow(0, 4060);
    run(10000);
    assert_true(!guard.charger && !guard.charge_on);
    flow(-3000, 3870);
    run(3000);
    flow(0, 3900);
    run(3000);
    flow(12000, 4020);
    run(289000); /* a hill, from rest */
    assert_true(!guard.charger && guard.charge_on && guard.ring.total == 0);
    run(2500);
    assert_int_equal(guard.active, FAULT(CHARGE_CURRENT));
}

TEST(braking_straight_after_a_charge_is_not_the_charger)
{
    switch_on();
    around.charger = CHARGER_UNKNOWN;
    sample.current_ma = 2000;
    run(61000);
    sample.current_ma = 0;
    run(5000);
    assert_true(guard.charger);
    sample.current_ma = 9000;
    run(30000);
    assert_true(!guard.charger && guard.ring.total == 0);
}

TEST(a_charger_on_its_own_port_never_switches_the_output_on)
{
    for (int told = 0; told <= 1; told++) {
        switch_on();
        around.output_request = OUTPUT_REQUEST_OFF;
        around.charger = told ? CHARGER_PRESENT : CHARGER_UNKNOWN;
        run(1000);
        sample.current_ma = 2000;
        for (int step = 0; step < 400; step++) {
            run(250);
            assert_true(guard.charge_on && !guard.discharge_on);
        }
    }
}

/* Cells that recover from a ride do not sag under lights, so that reading looks stuck. */
TEST(steady_lights_do_not_make_an_overruled_input_count_again)
{
    switch_on_shared_port(CHARGER_PRESENT);
    flow(-90, 4130);
    run(60000);
    flow(-8000, 4060);
    run(3000);
    flow(-1000, 4125);
    run(300000);
    assert_true(guard.charge_on && !guard.charger);
}

/* Cells that warm up do not sag, so that reading looks stuck until the FET has opened. */
TEST(a_true_draw_that_never_changes_overrules_a_stuck_input_in_the_end)
{
    unsigned off_ms = 0;

    switch_on_shared_port(CHARGER_ABSENT);
    set_temperature(-8);
    flow(-800, 3800);
    run(120000);
    around.charger = CHARGER_PRESENT;
    for (int step = 0; step < 1200; step++) {
        run(250);
        off_ms += guard.charge_on ? 0 : 250;
    }
    assert_in_range(off_ms, 0, 3000);
    assert_true(guard.charge_on && !guard.charger);
}

TEST(a_moment_of_gentle_braking_does_not_make_a_later_descent_a_charger)
{
    for (int throttle = 0; throttle <= 1; throttle++) {
        switch_on_shared_port(CHARGER_UNKNOWN);
        set_temperature(-5);
        run_with_charger(1500, 3800, 1500);
        run_with_charger(throttle ? -8000 : 8000, 3800, 6000);
        assert_int_equal(run_with_charger(2000, 3800, 400000), 400000);
    }
}

RUN_TESTS(CASE(charging_ends_at_4120_and_resumes_at_4050),
          CASE(on_a_shared_port_only_a_cell_past_4345_mv_or_a_known_charger_takes_the_brakes),
          CASE(a_braking_rider_is_warned_from_4150_mv),
          CASE(a_shared_port_ends_a_guessed_charge_and_probes_for_the_unplugging),
          CASE(probing_stops_at_50_mv_over_and_in_frost_but_a_discharge_still_restores_the_brakes),
          CASE(a_pi_that_draws_in_bursts_does_not_keep_a_charge_going),
          CASE(after_a_touch_of_the_throttle_braking_at_the_chargers_current_keeps_the_brakes),
          CASE(only_a_riding_current_overrules_the_charger_input),
          CASE(a_charger_is_told_by_its_step_from_rest_and_forgotten_without_current),
          CASE(braking_straight_after_a_charge_is_not_the_charger),
          CASE(a_charger_on_its_own_port_never_switches_the_output_on),
          CASE(steady_lights_do_not_make_an_overruled_input_count_again),
          CASE(a_true_draw_that_never_changes_overrules_a_stuck_input_in_the_end),
          CASE(a_moment_of_gentle_braking_does_not_make_a_later_descent_a_charger))
