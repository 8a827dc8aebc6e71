/* The literal numbers are the data sheet's, and those of a board that has been ridden. */
#include "boosted/bq769x0.h"
#include "check.h"
#include "sim/chip.h"

#include <stdio.h>
#include <string.h>

static const struct boosted_bq_trips xrb_trips = {40000, 200, 30000, 320, 4250, 2800};
static struct sim_chip chip;
static struct boosted_bq bq;
static struct boosted_sample sample;
static char writes[2048]; /* each as hex, from the register on, and a space */
static void (*before_write)(void);

static bool spy_write(void *context, uint8_t address, uint8_t reg, const uint8_t *bytes,
                      uint8_t len)
{
    const size_t used = strlen(writes);

    snprintf(writes + used, sizeof writes - used, "%02X%s ", reg, hex_of(bytes, len));
    if (before_write) {
        before_write();
    }
    return chip.i2c.write(context, address, reg, bytes, len);
}

static void power_up(uint8_t address, bool uses_crc, uint16_t gain_uv, int8_t offset_mv)
{
    static struct boosted_i2c spy;

    sim_chip_make(&chip, address, uses_crc, gain_uv, offset_mv);
    sim_chip_boot(&chip);
    spy = (struct boosted_i2c){&chip, spy_write, chip.i2c.read};
    bq = (struct boosted_bq){&spy, {BOOSTED_BQ_13_CELLS, 7, 2000}};
    before_write = NULL;
    writes[0] = '\0';
}

static void connect_to(uint16_t gain_uv, int8_t offset_mv)
{
    power_up(0x08, true, gain_uv, offset_mv);
    assert_int_equal(boosted_bq_connect(&bq, &xrb_trips), BOOSTED_BQ_OK);
    writes[0] = '\0';
}

static void set_word(uint8_t reg, uint16_t word)
{
    chip.registers[reg] = (uint8_t)(word >> 8);
    chip.registers[reg + 1] = (uint8_t)word;
}

static void read_sample(void)
{
    assert_int_equal(boosted_bq_read(&bq, &sample), BOOSTED_BQ_OK);
}

TEST(the_model_has_the_published_crcs_and_reset_values)
{
    uint8_t bytes[4];

    power_up(0x08, true, 380, 30);
    assert_false(chip.i2c.write(&chip, 0x08, 0x05, (const uint8_t[]){0x40, 0x25}, 2));
    assert_int_equal(chip.registers[0x05], 0);
    assert_true(chip.i2c.write(&chip, 0x08, 0x05, (const uint8_t[]){0x40, 0x24}, 2));
    assert_true(chip.i2c.write(&chip, 0x08, 0x0B, (const uint8_t[]){0x19, 0x7A}, 2));
    assert_true(chip.i2c.read(&chip, 0x08, 0x05, bytes, 2));
    assert_string_equal(hex_of(bytes, 2), "4085");
    assert_true(chip.i2c.read(&chip, 0x08, 0x0A, bytes, 4));
    assert_string_equal(hex_of(bytes + 2, 2), "194F");
    assert_string_equal(hex_of(&chip.registers[0x09], 2), "AC97");
    assert_false(chip.i2c.read(&chip, 0x18, 0x05, bytes, 2));
}

TEST(the_model_converts_as_the_data_sheet_does_and_no_sooner)
{
    connect_to(380, 30);
    chip.channel_mv[0] = 2365;
    chip.shunt_uv = -8440;
    chip.sensor_centi_c[0] = 2500;
    for (int step = 0; step < 8; step++) {
        assert_int_equal(chip.registers[0x0C], step < 4 ? 0 : 0x18);
        assert_int_equal(chip.registers[0x2C], 0);
        sim_chip_run(&chip, 250);
    }
    assert_string_equal(hex_of(&chip.registers[0x2C], 2), "10DF"); /* 4319 */
    assert_string_equal(hex_of(&chip.registers[0x32], 2), "FC18"); /* -1000 */
}

TEST(it_finds_each_address_with_and_without_crc_even_when_warm)
{
    for (int variant = 0; variant < 4; variant++) {
        power_up(variant & 1 ? 0x18 : 0x08, variant & 2, 377, -48);
        for (int time = 0; time < 2; time++) {
            chip.registers[0x0C] = 0x0D; /* what a chip without CRC sends where one would be */
            assert_int_equal(boosted_bq_connect(&bq, &xrb_trips), BOOSTED_BQ_OK);
            assert_int_equal(bq.address, chip.address);
            assert_int_equal(bq.uses_crc, chip.uses_crc);
        }
        assert_int_equal(bq.gain_uv, 377);
        assert_true(bq.offset_mv == -48);
    }
    bq.taken_address = 0x18;
    assert_int_equal(boosted_bq_connect(&bq, &xrb_trips), BOOSTED_BQ_NO_ANSWER);
}

TEST(it_writes_the_published_bytes_and_the_ridden_trip_codes)
{
    power_up(0x08, true, 377, 48);
    assert_int_equal(boosted_bq_connect(&bq, &xrb_trips), BOOSTED_BQ_OK);
    assert_non_null(strstr(writes, "0B197A "));
    assert_non_null(strstr(writes, "054024 "));
    assert_string_equal(hex_of(&chip.registers[0x04], 4), "18409157");
    assert_int_equal(bq.trips.short_circuit_ma, 33500);
    assert_int_equal(bq.trips.over_current_ma, 28000);
    assert_in_range(bq.trips.cell_high_mv, 4244, 4250);
    assert_in_range(bq.trips.cell_low_mv, 2800, 2806);
}

TEST(levels_beyond_the_range_are_clamped_and_do_not_wrap)
{
    struct boosted_bq_trips trips = {900000, 9999, 900000, 9999, 5000, 3300};

    power_up(0x08, true, 377, 48);
    assert_int_equal(boosted_bq_connect(&bq, &trips), BOOSTED_BQ_OK);
    assert_string_equal(hex_of(&chip.registers[0x06], 5), "9F7F70FFFF");
    assert_in_range(bq.trips.cell_low_mv, 3100, 3150);
    trips = (struct boosted_bq_trips){0};
    assert_int_equal(boosted_bq_connect(&bq, &trips), BOOSTED_BQ_OK);
    assert_string_equal(hex_of(&chip.registers[0x06], 5), "0000700000");
    assert_int_equal(bq.trips.over_current_ma, 4000);
}

TEST(readings_match_the_worked_examples)
{
    connect_to(380, 30);
    set_word(0x0C, 0x1800);
    set_word(0x1E, 0x1F10); /* channel 10 is cell 9 */
    set_word(0x28, 0xDF10); /* channel 15 is cell 13; the top two bits are not data */
    set_word(0x2C, 7652);
    set_word(0x2E, 2820);
    set_word(0x30, 8639);
    set_word(0x32, 0xFC18);
    read_sample();
    assert_int_equal(sample.cell_count, 13);
    assert_int_equal(sample.cell_mv[0], 2365);
    assert_int_equal(sample.cell_mv[8], 3052);
    assert_int_equal(sample.cell_mv[12], 3052);
    assert_int_equal(sample.cell_mv[1], 30); /* a dead cell is a cell */
    assert_true(sample.current_ma == -4220 && sample.sensor_centi_c[0] == -2000);
    assert_int_equal(sample.sensor_centi_c[1], 4500);
    assert_true(sample.sensor_centi_c[2] == BOOSTED_BROKEN_SENSOR);
    assert_int_equal(sample.stray_channel, 0);
    set_word(0x26, 0x1800);
    read_sample();
    assert_int_equal(sample.stray_channel, 14);
    assert_int_equal(boosted_thermistor_centi_c(6407), 0);
    assert_int_equal(boosted_thermistor_centi_c(1562), 7000);
}

TEST(a_smaller_chip_is_read_no_further_than_its_channels)
{
    connect_to(380, 30);
    bq.wiring = (struct boosted_bq_wiring){0x17, 1, 2000};
    set_word(0x14, 0x1F10);
    set_word(0x16, 0x1F10);
    read_sample();
    assert_true(sample.cell_count == 4 && sample.sensor_count == 1 && sample.stray_channel == 0);
    assert_int_equal(sample.cell_mv[3], 3052);
}

TEST(a_failed_read_is_never_taken_for_a_good_one)
{
    connect_to(380, 30);
    chip.registers[0x00] = 0x82;
    read_sample();
    assert_true(bq.converted);
    assert_int_equal(chip.registers[0x00], 0x02); /* only CC_READY was cleared */
    chip.registers[0x00] = 0;
    chip.bad_crcs_owed = 1;
    assert_int_equal(boosted_bq_read(&bq, &sample), BOOSTED_BQ_BAD_CRC);
    chip.nacks_owed = 1;
    assert_int_equal(boosted_bq_read(&bq, &sample), BOOSTED_BQ_NO_ANSWER);
    chip.awake = false;
    sim_chip_boot(&chip);
    assert_int_equal(boosted_bq_read(&bq, &sample), BOOSTED_BQ_NOT_KEPT);
    assert_int_equal(sample.alarms, BOOSTED_ALARM_SHORT_CIRCUIT);
    assert_int_equal(boosted_bq_set_fets(&bq, true, true), BOOSTED_BQ_NOT_KEPT);
    assert_int_equal(chip.registers[0x05], 0);
}

static void forget_a_level(void)
{
    chip.registers[0x07] = 0;
}

TEST(a_level_that_does_not_stick_is_noticed)
{
    power_up(0x08, true, 377, 48);
    before_write = forget_a_level;
    assert_int_equal(boosted_bq_connect(&bq, &xrb_trips), BOOSTED_BQ_NOT_KEPT);
}

static void short_the_output(void)
{
    chip.shunt_uv = -200000;
    sim_chip_run(&chip, 0);
    before_write = NULL;
}

TEST(a_trip_during_a_write_is_not_undone)
{
    connect_to(380, 30);
    assert_int_equal(boosted_bq_set_fets(&bq, false, true), BOOSTED_BQ_OK);
    assert_int_equal(chip.registers[0x05], 0x42);
    before_write = short_the_output;
    assert_int_equal(boosted_bq_set_fets(&bq, true, true), BOOSTED_BQ_OK);
    assert_int_equal(chip.registers[0x05], 0x41);
}

TEST(connecting_to_a_running_chip_keeps_its_fets_and_stops_its_balancing)
{
    connect_to(380, 30);
    assert_false(bq.was_running);
    boosted_bq_set_fets(&bq, true, true);
    boosted_bq_balance(&bq, 1);
    assert_int_equal(boosted_bq_connect(&bq, &xrb_trips), BOOSTED_BQ_OK);
    assert_true(bq.was_running);
    assert_string_equal(hex_of(&chip.registers[0x01], 5), "0000001843");
}

TEST(balancing_follows_the_channels_and_refuses_neighbours)
{
    connect_to(380, 30);
    assert_int_equal(boosted_bq_balance(&bq, 1U << 0 | 1U << 8 | 1U << 12), BOOSTED_BQ_OK);
    assert_string_equal(hex_of(&chip.registers[0x01], 3), "011010");
    assert_int_equal(boosted_bq_balance(&bq, 1U << 7 | 1U << 8), BOOSTED_BQ_REFUSED);
    assert_int_equal(boosted_bq_balance(&bq, 1U << 13), BOOSTED_BQ_REFUSED);
    assert_int_equal(boosted_bq_balance(&bq, 1U << 7), BOOSTED_BQ_OK);
    assert_string_equal(hex_of(&chip.registers[0x01], 3), "000400");
}

TEST(ship_mode_takes_its_three_writes)
{
    power_up(0x08, false, 380, 30);
    boosted_bq_connect(&bq, &xrb_trips);
    assert_int_equal(boosted_bq_ship(&bq), BOOSTED_BQ_OK);
    assert_non_null(strstr(writes, "0418 0419 041A "));
    assert_false(chip.awake);
}

RUN_TESTS(CASE(the_model_has_the_published_crcs_and_reset_values),
          CASE(the_model_converts_as_the_data_sheet_does_and_no_sooner),
          CASE(it_finds_each_address_with_and_without_crc_even_when_warm),
          CASE(it_writes_the_published_bytes_and_the_ridden_trip_codes),
          CASE(levels_beyond_the_range_are_clamped_and_do_not_wrap),
          CASE(readings_match_the_worked_examples),
          CASE(a_smaller_chip_is_read_no_further_than_its_channels),
          CASE(a_failed_read_is_never_taken_for_a_good_one),
          CASE(a_level_that_does_not_stick_is_noticed), CASE(a_trip_during_a_write_is_not_undone),
          CASE(connecting_to_a_running_chip_keeps_its_fets_and_stops_its_balancing),
          CASE(balancing_follows_the_channels_and_refuses_neighbours),
          CASE(ship_mode_takes_its_three_writes))
