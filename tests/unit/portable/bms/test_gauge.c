#include "cell_rides.h"
#include "check.h"
#include "portable/bms/gauge/mean_current.h"

#include <math.h>

static void hold(struct gauge *gauge, uint16_t cell_mv, int32_t current_ma, unsigned seconds)
{
    for (unsigned step = 0; step < seconds * 4; step++) {
        gauge_step(gauge, cell_mv, current_ma, 250);
    }
}

TEST(it_counts_an_ampere_hour_and_loses_no_trickle)
{
    const struct boosted_pack_design design = {BOOSTED_LI_ION, 13, 4000, 15};
    struct gauge gauge;

    gauge_start(&gauge, &design, 4000, 7500);
    hold(&gauge, 0, -1000, 3600);
    assert_in_range(gauge.soc_centi_percent, 5000, 5001);
    hold(&gauge, 0, 1, 40 * 3600);
    assert_in_range(gauge.soc_centi_percent, 5098, 5100);
}

TEST(a_wrong_guess_goes_at_once_unless_the_curve_is_flat)
{
    struct gauge gauge;

    gauge_start(&gauge, &boosted_xrb_design, 4002, 1000);
    hold(&gauge, 4001, 0, 1);
    assert_in_range(gauge.soc_centi_percent, 7950, 8050);
    gauge_start(&gauge, &boosted_srb_design, 2500, 5000);
    hold(&gauge, 3285, 0, 600);
    assert_int_equal(gauge.soc_centi_percent, 5000);
}

TEST(a_pack_that_was_charged_behind_its_back_is_noticed)
{
    struct gauge gauge;

    gauge_start(&gauge, &boosted_xrb_design, 4002, 2000);
    hold(&gauge, 3550, 0, 3600);
    hold(&gauge, 4071, 0, 40);
    assert_in_range(gauge.soc_centi_percent, 8900, 9100);
}

TEST(a_stale_charge_on_the_plateau_goes_to_the_nearest_that_the_voltage_allows)
{
    struct gauge gauge;

    gauge_start(&gauge, &boosted_srb_design, 2500, 9000);
    hold(&gauge, 3200, 0, 30);
    assert_in_range(gauge.soc_centi_percent, 1500, 2500);
    gauge_start(&gauge, &boosted_srb_design, 2500, 1000);
    hold(&gauge, 3345, 0, 30);
    assert_in_range(gauge.soc_centi_percent, 7000, 10000);
}

TEST(charge_above_full_is_used_before_the_gauge_moves)
{
    struct gauge gauge;

    gauge_start(&gauge, &boosted_xrb_design, 4000, 5000);
    hold(&gauge, 4180, 0, 10); /* where an HG2 holds 6 % more */
    hold(&gauge, 0, -4000, 180);
    assert_int_equal(gauge.soc_centi_percent, 10000);
    hold(&gauge, 0, -4000, 396);
    assert_in_range(gauge.soc_centi_percent, 8950, 9050);
}

TEST(a_day_at_rest_does_not_count_the_offset)
{
    struct gauge gauge;

    gauge_start(&gauge, &boosted_srb_design, 2500, 5000);
    hold(&gauge, 3280, 8, 24 * 3600);
    assert_in_range(gauge.soc_centi_percent, 4990, 5010);
}

TEST(the_resistance_comes_from_steps_and_follows_the_temperature)
{
    struct gauge gauge;

    gauge_start(&gauge, &boosted_xrb_design, 4002, 5000);
    for (int burst = 0; burst < 5; burst++) {
        hold(&gauge, 3757, 0, 2);
        hold(&gauge, 3757 - 90, -10000, 2);
    }
    assert_in_range(gauge.resistance_uohm, 8700, 9300);
    gauge_set_temperature(&gauge, 0);
    hold(&gauge, 3757 - 90, -10000, 2);
    assert_in_range(gauge.resistance_uohm, 17000, 19000);
}

TEST(li_ion_stays_within_six_points)
{
    struct ride_result result = {0};

    for (uint64_t seed = 1; seed <= 40; seed++) {
        ride_a_cell(&boosted_xrb_design, seed, 0, 1, &result);
    }
    assert_in_range(lround(result.worst_points * 100), 1, 600);
}

TEST(a_capacity_that_is_far_off_is_learned)
{
    struct ride_result result = {0};

    for (uint64_t seed = 1; seed <= 20; seed++) {
        ride_a_cell(&boosted_xrb_design, seed, 0.3, 4, &result);
        ride_a_cell(&boosted_srb_design, seed, 0.3, 4, &result);
    }
    assert_in_range(lround(result.capacity_error_percent), 0, 4);
}

TEST(wild_inputs_keep_it_in_range)
{
    static const struct boosted_pack_design designs[] = {{BOOSTED_LI_ION, 13, 60000, 100},
                                                         {BOOSTED_LIFEPO4, 3, 500, 1}};
    uint64_t seed = 6;
    struct gauge gauge;

    for (size_t i = 0; i < 2; i++) {
        gauge_start(&gauge, &designs[i], (uint16_t)(i * 65535), 65535);
        for (int step = 0; step < 100000; step++) {
            const int32_t current_ma = (int32_t)(random_next(&seed) % 5600000) - 2800000;

            gauge_set_temperature(&gauge, (int16_t)(random_next(&seed) % 20000 - 6000));
            gauge_step(&gauge, (uint16_t)(random_next(&seed) % 6700),
                       current_ma / (1 << random_next(&seed) % 20),
                       (uint16_t)(random_next(&seed) % 2001));
            assert_in_range(gauge.soc_centi_percent, 0, 10000);
        }
    }
}

TEST(the_mean_is_of_exactly_ten_seconds)
{
    struct mean_current mean = {0};

    mean_current_add(&mean, -4000, 1000);
    assert_int_equal(mean.mean_ma, -4000);
    for (int step = 0; step < 30; step++) {
        mean_current_add(&mean, 1000, 300);
    }
    assert_int_equal(mean.mean_ma, 500);
    mean_current_add(&mean, 1000, 1000);
    assert_int_equal(mean.mean_ma, 1000);
}

RUN_TESTS(CASE(it_counts_an_ampere_hour_and_loses_no_trickle),
          CASE(a_wrong_guess_goes_at_once_unless_the_curve_is_flat),
          CASE(a_pack_that_was_charged_behind_its_back_is_noticed),
          CASE(a_stale_charge_on_the_plateau_goes_to_the_nearest_that_the_voltage_allows),
          CASE(charge_above_full_is_used_before_the_gauge_moves),
          CASE(a_day_at_rest_does_not_count_the_offset),
          CASE(the_resistance_comes_from_steps_and_follows_the_temperature),
          CASE(li_ion_stays_within_six_points), CASE(a_capacity_that_is_far_off_is_learned),
          CASE(wild_inputs_keep_it_in_range), CASE(the_mean_is_of_exactly_ten_seconds))
