/* Faults, the FETs, the heater and balancing. */
#include "guard_bench.h"

#include <string.h>

TEST(a_brief_sag_is_ridden_through_and_a_long_one_cuts)
{
    switch_on();
    sample.cell_mv[4] = 2500;
    run(60000);
    sample.cell_mv[4] = 2499;
    run(3000);
    assert_true(guard.discharge_on && guard.pending == FAULT(CELL_LOW));
    sample.cell_mv[4] = 3500;
    run(3000);
    assert_int_equal(guard.ring.total, 0);
    sample.cell_mv[4] = 2499;
    around.time_s = 77;
    run(3250);
    assert_true(!guard.discharge_on && guard.state == GUARD_FAULT);
    const struct boosted_fault_event *event = boosted_fault_ring_at(&guard.ring, 0);
    assert_true(event->time_s == 77 && event->where == 5 && event->value == 2499);
    sample.cell_mv[4] = 2599;
    run(60000);
    assert_false(guard.discharge_on);
}

TEST(limp_mode_goes_on_to_its_own_cut_off)
{
    switch_on();
    limits.cell_low_mv = 3300;
    limits.limp_cell_low_mv = 3000;
    set_cells(3200);
    run(4000);
    around.limp = true;
    run(10000);
    set_cells(3000);
    run(60000);
    assert_true(guard.discharge_on);
    set_cells(2999);
    run(3250);
    assert_false(guard.discharge_on);
}

TEST(a_reading_alone_closes_a_tripped_fet_for_ten_seconds_at_most)
{
    unsigned on_ms = 0;

    switch_on();
    set_temperature(90);
    run(10000);
    sample.current_ma = 5000;
    for (int step = 0; step < 240; step++) {
        run(250);
        on_ms += guard.discharge_on ? 250 : 0;
    }
    assert_in_range(on_ms, 250, 10000);
    assert_int_equal(guard.latched, FAULT(SHUNT));
}

TEST(a_fet_that_passes_current_while_it_is_off_latches)
{
    switch_on();
    run(5000);
    flow(-8000, 3720);
    run(5000);
    around.output_request = OUTPUT_REQUEST_OFF;
    run(8000);
    assert_true(guard.latched == FAULT(WELDED_FET) && guard.state == GUARD_FAULT);
    assert_int_equal(boosted_fault_ring_at(&guard.ring, 0)->where, 2);
}

TEST(cells_read_in_turn_under_a_changing_load_are_no_fault)
{
    struct boosted_sample second;

    switch_on();
    for (unsigned step = 0; step < 2400; step++) { /* 30 A comes or goes in mid-scan, at -10 C */
        const bool loading = step % 2 == 0;

        for (uint8_t cell = 0; cell < 13; cell++) {
            sample.cell_mv[cell] = (cell < 7) == loading ? 3900 : 2700;
        }
        sample.cell_mv[loading ? 6 : 7] += 5; /* so that the extremes are neighbours */
        sample.cell_mv[loading ? 7 : 6] -= 5;
        sample.current_ma = loading ? -30000 : -2000;
        boosted_sample_rank(&sample);
        second = sample;
        second.cell_mv[5] = (uint16_t)(second.cell_mv[5] - 208); /* as in a captured scan */
        guard_step(&guard, &sample, &second, &around, 250);
        assert_true(guard.discharge_on && (guard.pending | guard.active) == 0);
    }
    flow(-90, 3900);
    sample.cell_mv[6] = 4600;
    sample.cell_mv[7] = 3200;
    boosted_sample_rank(&sample);
    second = sample;
    second.cell_mv[5] -= 208;
    for (unsigned step = 0; step < 24; step++) {
        guard_step(&guard, &sample, &second, &around, 250);
    }
    assert_int_equal(guard.active, FAULT(BROKEN_TAP) | FAULT(DISAGREEMENT));
}

TEST(retries_are_forgotten_after_ten_healthy_minutes)
{
    switch_on();
    for (int fault = 0; fault < 10; fault++) {
        sample.alarms = BOOSTED_ALARM_INTERNAL;
        run(606000);
        assert_true(guard.discharge_on);
    }
}

TEST(each_temperature_limit_has_its_direction_and_ten_degrees_of_hysteresis)
{
    static const struct {
        int celsius;
        uint32_t active;
    } stages[] = {{45, 0},
                  {46, FAULT(CHARGE_HOT)},
                  {75, FAULT(CHARGE_HOT)},
                  {76, FAULT(DISCHARGE_HOT) | FAULT(CHARGE_HOT)},
                  {66, FAULT(DISCHARGE_HOT) | FAULT(CHARGE_HOT)},
                  {65, FAULT(CHARGE_HOT)},
                  {36, FAULT(CHARGE_HOT)},
                  {35, 0},
                  {0, 0},
                  {-30, FAULT(CHARGE_COLD)},
                  {-31, FAULT(CHARGE_COLD) | FAULT(DISCHARGE_COLD)},
                  {-21, FAULT(CHARGE_COLD) | FAULT(DISCHARGE_COLD)},
                  {9, FAULT(CHARGE_COLD)},
                  {10, 0}};

    switch_on();
    for (size_t i = 0; i < sizeof stages / sizeof stages[0]; i++) {
        set_temperature(stages[i].celsius);
        run(4000);
        assert_int_equal(guard.active, stages[i].active);
    }
    around.discharge_fet_centi_c = 7501;
    run(4000);
    assert_int_equal(guard.active, FAULT(DISCHARGE_HOT));
}

TEST(heat_beyond_the_thermistors_range_ends_no_cut)
{
    switch_on();
    set_temperature(110);
    run(10000);
    sample.sensor_centi_c[0] = sample.sensor_centi_c[1] = BOOSTED_BROKEN_SENSOR;
    around.has_fet_sensors = false;
    run(60000);
    assert_true((guard.active & FAULT(OVERHEAT)) && (guard.active & FAULT(DISCHARGE_HOT)));
}

TEST(the_heater_keeps_to_its_three_temperatures)
{
    static const struct {
        int cells_c;
        int fet_c;
        bool heats;
    } stages[] = {{15, 25, false}, {14, 25, true},  {35, 25, true}, {36, 25, false},
                  {20, 25, false}, {-30, 25, true}, {5, 61, false}};

    switch_on();
    for (size_t i = 0; i < sizeof stages / sizeof stages[0]; i++) {
        set_temperature(stages[i].cells_c);
        around.charge_fet_centi_c = (int16_t)(stages[i].fet_c * 100);
        run(4000);
        assert_int_equal(guard.heater_on, stages[i].heats);
    }
    around.charge_fet_centi_c = 500;
    around.parked = true;
    run(4000);
    assert_false(guard.heater_on);
}

TEST(balancing_needs_a_spread_a_high_cell_and_calm)
{
    switch_on();
    set_cells(3700);
    sample.cell_mv[0] = 3800;
    run(120000);
    assert_int_equal(guard.balancing, 0);
    set_cells(4000);
    sample.cell_mv[7] = 4019;
    run(120000);
    assert_int_equal(guard.balancing, 0);
    sample.cell_mv[6] = 4015;
    sample.cell_mv[8] = 4020;
    run(250);
    assert_int_equal(guard.balancing, 1U << 8 | 1U << 6);
    sample.current_ma = -1000;
    run(250);
    sample.current_ma = 0;
    run(59000);
    assert_int_equal(guard.balancing, 0);
    around.charger = CHARGER_PRESENT;
    sample.current_ma = 2000;
    run(250);
    assert_int_not_equal(guard.balancing, 0);
}

TEST(shutdown_waits_for_the_output_to_drain_but_not_for_ever)
{
    for (int drains = 0; drains <= 1; drains++) {
        switch_on();
        around.output_request = OUTPUT_REQUEST_OFF;
        run(20000);
        assert_true(guard.state == GUARD_SHUTTING_DOWN && !guard.discharge_on);
        around.output_level = drains ? OUTPUT_DRAINED : OUTPUT_BETWEEN;
        run(drains ? 250 : 10250);
        assert_int_equal(guard.state, GUARD_SLEEP);
    }
}

TEST(a_failed_switch_is_a_fault_that_cuts_no_ride_and_starts_none)
{
    switch_on();
    set_temperature(5);
    guard_switches(&guard, GUARD_SWITCH_PRECHARGE);
    run(60000);
    assert_true(guard.discharge_on && !guard.heater_on && guard.state == GUARD_FAULT);
    assert_true(guard.active == FAULT(SWITCH) && guard.ring.total == 1);
    sample.discharge_on = false;
    run(60000);
    assert_false(guard.discharge_on || guard.precharge_on);
    guard_switches(&guard, 0);
    run(10250);
    assert_true(guard.state == GUARD_DISCHARGING && guard.heater_on);
}

TEST(the_ring_keeps_the_newest_in_order)
{
    struct boosted_fault_ring ring = {0};

    for (uint32_t time_s = 1; time_s <= 40; time_s++) {
        boosted_fault_ring_add(&ring, &(struct boosted_fault_event){time_s});
    }
    assert_int_equal(boosted_fault_ring_at(&ring, 0)->time_s, 9);
    assert_int_equal(boosted_fault_ring_at(&ring, 31)->time_s, 40);
    assert_null(boosted_fault_ring_at(&ring, 32));
}

static void change_something(uint64_t *seed)
{
    const uint32_t dice = random_next(seed);
    const uint32_t value = random_next(seed);

    switch (dice % 16) {
    case 0:
        sample.cell_mv[dice / 16 % 13] = (uint16_t)(value % 6000);
        break;
    case 1:
        sample.sensor_centi_c[dice / 16 % 2] = (int16_t)(value % 9 ? value % 13000 - 4000 : 0x8000);
        break;
    case 2:
        sample.alarms |= (uint8_t)(1U << value % 6);
        break;
    case 3:
        sample.quality = (enum boosted_sample_quality)(value % 3);
        break;
    case 4:
        sample.current_ma = (int32_t)(value % 40000) - 30000;
        break;
    case 5: /* the chip's FETs are not as they were left */
        sample.charge_on = value & 1;
        sample.discharge_on = value & 2;
        break;
    case 6:
        around.output_request = (enum output_request)(value % 3);
        around.output_level = (enum output_level)(value / 3 % 4);
        around.charger = (enum charger_input)(value / 12 % 3);
        around.limp = value & 0x10000;
        limits.shared_port = value & 0x20000;
        break;
    default:
        guard_unlatch(&guard);
        set_cells((uint16_t)(3500 + value % 600));
        sample.cell_mv[dice / 16 % 13] += 40;
        set_temperature(20);
        sample.quality = BOOSTED_SAMPLE_GOOD;
        break;
    }
}

TEST(under_any_inputs_no_fet_passes_current_against_an_active_fault)
{
    /* Written out, so that a slip in the guard's own table shows. */
    const uint32_t both = FAULT(CHIP) | FAULT(CHIP_LOST);
    const uint32_t brakes = both | FAULT(OVERCHARGE) | FAULT(OVERHEAT);
    const uint32_t charge = brakes | FAULT(DEAD_CELL) | FAULT(BROKEN_TAP) | FAULT(WIRING) |
                            FAULT(THERMISTOR) | FAULT(DISAGREEMENT) | FAULT(SHUNT) |
                            FAULT(WELDED_FET) | FAULT(CELL_HIGH) | FAULT(CHARGE_CURRENT) |
                            FAULT(CHARGE_HOT) | FAULT(CHARGE_COLD);
    const uint32_t discharge = both | FAULT(DEAD_CELL) | FAULT(CELL_LOW) | FAULT(SHORT_CIRCUIT) |
                               FAULT(OVER_CURRENT) | FAULT(DISCHARGE_HOT) | FAULT(DISCHARGE_COLD) |
                               FAULT(PRECHARGE);
    uint64_t seed = 2026;
    unsigned steps_on = 0;
    unsigned precharge_steps = 0;
    uint32_t seen = 0;

    switch_on();
    for (int step = 0; step < 500000; step++) {
        if (random_next(&seed) % 8 == 0) {
            change_something(&seed);
        }
        run(250);
        if (sample.quality != BOOSTED_SAMPLE_LOST) { /* or the FETs are only left as they were */
            const uint32_t blocking = limits.shared_port && guard.rider ? brakes : charge;
            const bool discharging = sample.current_ma <= 0;

            assert_false(guard.charge_on && (guard.active & blocking) && sample.current_ma >= 0);
            assert_false((guard.discharge_on || guard.precharge_on) && (guard.active & discharge) &&
                         discharging);
        }
        assert_int_equal(guard.balancing & guard.balancing >> 1, 0);
        precharge_steps = guard.precharge_on ? precharge_steps + 1 : 0;
        assert_in_range(precharge_steps, 0, 4);
        steps_on += guard.charge_on && guard.discharge_on;
        seen |= guard.active;
    }
    assert_in_range(steps_on, 20000, 500000);
    assert_int_equal(seen | FAULT(WIRING) | FAULT(DISAGREEMENT) | FAULT(BROKEN_TAP) |
                         FAULT(WELDED_FET),
                     charge | discharge | FAULT(CHIP_RESET));
}

RUN_TESTS(CASE(a_brief_sag_is_ridden_through_and_a_long_one_cuts),
          CASE(limp_mode_goes_on_to_its_own_cut_off),
          CASE(a_reading_alone_closes_a_tripped_fet_for_ten_seconds_at_most),
          CASE(a_fet_that_passes_current_while_it_is_off_latches),
          CASE(cells_read_in_turn_under_a_changing_load_are_no_fault),
          CASE(retries_are_forgotten_after_ten_healthy_minutes),
          CASE(each_temperature_limit_has_its_direction_and_ten_degrees_of_hysteresis),
          CASE(heat_beyond_the_thermistors_range_ends_no_cut),
          CASE(the_heater_keeps_to_its_three_temperatures),
          CASE(balancing_needs_a_spread_a_high_cell_and_calm),
          CASE(shutdown_waits_for_the_output_to_drain_but_not_for_ever),
          CASE(a_failed_switch_is_a_fault_that_cuts_no_ride_and_starts_none),
          CASE(the_ring_keeps_the_newest_in_order),
          CASE(under_any_inputs_no_fet_passes_current_against_an_active_fault))
