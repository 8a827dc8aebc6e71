/* The register code, against the stand-in for xc.h. The numbers are the hardware reference's. */
#include "check.h"
#include "chip_model.h"
#include "firmware/app/firmware.h"
#include "firmware/dspic/port.h"
#include "sim/world.h"

#include <string.h>

static const struct board *const board = &dspic_board;

static void start(const struct timing *timing)
{
    model_reset();
    assert_int_equal(port_start(timing), BOARD_POWERED_UP);
    model_settle();
}

TEST(the_pins_start_as_the_board_needs_and_the_latch_first)
{
    start(&close_timing);
    assert_true(model.latch_came_first);
    assert_true(LATA == 0x0008 && LATB == 0x8800 && LATC == 0x0310);
    assert_true(TRISA == 0x0303 && TRISB == 0x67FF && TRISC == 0x00C7);
    assert_true(ANSELA == 0x0003 && ANSELB == 0x000D && ANSELC == 0x0007);
    assert_true(RPINR26 == 42 && RPOR4 == 14 << 8 && RPINR18 == 55 && RPOR6 == 1);
    assert_true(OSCCON & 0x40);
}

TEST(each_output_moves_its_own_pin)
{
    start(&close_timing);
    board->set(NULL, BOARD_PRECHARGE, true);
    board->set(NULL, BOARD_DIVIDERS, true);
    board->set(NULL, BOARD_POWER_LATCH, false);
    board->set(NULL, BOARD_LIGHTS, true);
    board->set(NULL, BOARD_MONITOR_BOOT, true);
    assert_true(LATA == 0x0084 && LATC == 0x0370 && TRISC == 0x0087);
    board->set(NULL, BOARD_MONITOR_BOOT, false);
    assert_int_equal(TRISC, 0x00C7);
    assert_false(board->read_input(NULL, BOARD_BUTTON_DOWN) ||
                 board->read_input(NULL, BOARD_ESC_PLUGGED));
    PORTB = model.port_b_pins = 0x2000;
    assert_true(board->read_input(NULL, BOARD_BUTTON_DOWN) &&
                !board->read_input(NULL, BOARD_ESC_PLUGGED));
}

/* From the registers, by the data sheet's formulas. */
static void assert_rates(unsigned cycles_hz, unsigned bits_per_s, unsigned sample_percent)
{
    const double fcy = 7370000.0 / (1 << (CLKDIV >> 8 & 7)) / ((CLKDIV & 31) + 2) * (PLLFBD + 2) /
                       (2 * ((CLKDIV >> 6 & 3) + 1)) / 2;
    const unsigned before = 1U + (C1CFG2 & 7U) + 1 + (C1CFG2 >> 3 & 7U) + 1;
    const unsigned quanta = before + (C1CFG2 >> 8 & 7U) + 1;

    assert_int_equal((unsigned)(fcy + 0.5), cycles_hz);
    assert_int_equal((unsigned)(fcy / 2 / ((C1CFG1 & 63) + 1) / quanta + 0.5), bits_per_s);
    assert_int_equal(100 * before / quanta, sample_percent);
    assert_in_range((unsigned)(fcy * 100 / (PR1 + 1)), 99990, 100010);
    assert_in_range((unsigned)(fcy / 4 / (U1BRG + 1)), 114600, 115800);
    assert_in_range((unsigned)(1 / ((I2C1BRG + 2) / fcy + 120e-9)), 98000, 100000);
    assert_in_range((unsigned)(1e6 * (AD1CON3 >> 8) * ((AD1CON3 & 255) + 1) / fcy), 32, 33);
    model.nops = 0;
    clock_pause_us(100); /* the loop's own cycles, two at the least, are not counted */
    assert_in_range(model.nops + 200, (unsigned)(fcy * 1.01e-4), (unsigned)(fcy * 1.15e-4));
    assert_true(T1CON == 0x8000 && IEC0 == 0x1808 && U1MODE == 0x8008 && U1STA == 0x0500);
}

TEST(each_clock_setting_gives_its_rates)
{
    start(&close_timing);
    assert_true(CLKDIV == 0x3100 && PLLFBD == 85 && C1CFG1 == 0x0007 && C1CFG2 == 0x01A8);
    assert_rates(40074375, 250465, 80);
    start(&proven_timing);
    assert_true(C1CFG1 == 0x0005 && C1CFG2 == 0x01A8);
    assert_rates(30401250, 253344, 80);
    start(&exact_timing);
    assert_true(C1CFG1 == 0x00C2 && C1CFG2 == 0x04B6);
    assert_rates(30006429, 250054, 75);
}

struct setting {
    const char *name;
    uint16_t value;
};

#define SETTING(name) {#name, name},

/* All bits count, but for data, and for the fields of features that stay off. */
static uint16_t compared_bits(const char *name)
{
    static const struct setting partly[] = {
        {"SR", 0x00E0},      {"CORCON", 0x0008},  {"IPC0", 0x7000}, {"IFS0", 0x1808},
        {"RPINR18", 0x007F}, {"RPINR26", 0x007F}, {"RCON", 0xC2D7}, {"AD1CHS0", 0},
        {"ADC1BUF0", 0},     {"I2C1RCV", 0},      {"I2C2RCV", 0},   {"C1TXD", 0},
        {"C1RXD", 0},        {"IPC2", 0x7000},    {"IPC3", 0x0007}, {"U1RXREG", 0},
        {"SPI1BUF", 0},      {"TBLPAG", 0},       {"NVMCON", 0},    {"NVMADR", 0},
        {"NVMADRU", 0}};

    for (size_t i = 0; i < sizeof partly / sizeof partly[0]; i++) {
        if (strcmp(name, partly[i].name) == 0) {
            return partly[i].value;
        }
    }
    return UINT16_MAX;
}

static void assert_it_ticks_speaks_and_measures(void)
{
    const uint32_t before_ms = clock_now_ms();
    struct boosted_frame frame = frame_from("10334450#");

    assert_true(board->send(NULL, &frame));
    model_tick();
    assert_int_equal(clock_now_ms(), before_ms + 1);
    assert_int_equal(model_take_frame()[0], 0x1033);
    assert_false(board->receive(NULL, &frame));
    model_give_frame((const uint16_t[8]){0x1033, 0x0D11, 0x4400});
    assert_true(board->receive(NULL, &frame) && frame.id == 0x10334451);
    model.analog[6] = 777;
    assert_int_equal(board->measure(NULL, BOARD_PACK_VOLTAGE), 777);
}

TEST(it_starts_alike_whatever_the_registers_held)
{
    start(&close_timing);
    const struct setting clean[] = {EACH_REGISTER(SETTING)};

    for (uint64_t seed = 1; seed <= 500; seed++) {
        model_scramble(seed * 0x9E3779B97F4A7C15U);
        assert_int_equal(port_start(&close_timing), BOARD_POWERED_UP);
        model_settle();
        const struct setting found[] = {EACH_REGISTER(SETTING)};

        for (size_t i = 0; i < sizeof found / sizeof found[0]; i++) {
            if ((found[i].value ^ clean[i].value) & compared_bits(found[i].name)) {
                fail_msg("seed %u: %s is %04X, not %04X", (unsigned)seed, found[i].name,
                         found[i].value, clean[i].value);
            }
        }
        assert_true(model.latch_came_first);
        assert_it_ticks_speaks_and_measures();
    }
}

TEST(the_clock_stands_still_without_gie)
{
    start(&close_timing);
    const uint32_t before_ms = clock_now_ms();

    INTCON2 &= 0x7FFF;
    model_tick();
    assert_int_equal(clock_now_ms(), before_ms);
}

static void send(const char *text)
{
    const struct boosted_frame frame = frame_from(text);

    assert_true(board->send(NULL, &frame));
}

TEST(a_frame_leaves_as_the_published_buffer_words)
{
    static const uint16_t expected[] = {0x1033, 0x0D11, 0x4008, 0x2211, 0x4433, 0x6655, 0x8877};

    start(&close_timing);
    assert_true(C1FCTRL == 0xC008 && DMA0REQ == 0x46 && DMA1REQ == 0x22);
    assert_true(DMA0CNT == 7 && DMA1CNT == 7 && DMA0STAL % 512 == 0);
    assert_true(DMA0PAD == (uint16_t)(uintptr_t)&C1TXD && DMA1PAD == (uint16_t)(uintptr_t)&C1RXD);
    send("10334450#1122334455667788");
    send("10334451#01");
    model_tick();
    model_tick(); /* the buffer is busy, and the second frame waits */
    const volatile uint16_t *words = model_take_frame();
    for (size_t i = 0; i < 7; i++) {
        assert_int_equal(words[i], expected[i]);
    }
    model_tick();
    assert_int_equal(model_take_frame()[2], 0x4401);
    model_tick();
    assert_null(model_take_frame());
    assert_int_equal(board->lost_frames(NULL), 0);
}

TEST(frames_that_nobody_takes_are_dropped_and_counted)
{
    const struct boosted_frame frame = frame_from("10334450#");

    start(&close_timing);
    for (int i = 0; i < 32; i++) {
        send("10334450#");
    }
    assert_false(board->send(NULL, &frame));
    for (int ms = 0; ms <= 100; ms++) {
        model_tick();
    }
    assert_int_equal(board->lost_frames(NULL), 33);
    assert_null(model_take_frame());
}

TEST(extended_frames_are_received_in_order_and_an_overrun_is_counted)
{
    uint16_t words[8] = {0x1033, 0x0D11, 0x4008, 0x2211, 0x4433, 0x6655};
    struct boosted_frame expected = frame_from("10334450#1122334455660000");
    struct boosted_frame frame;

    start(&close_timing);
    model_give_frame((const uint16_t[8]){0x123 << 2});
    assert_false(board->receive(NULL, &frame));
    for (int burst = 23; burst <= 25; burst++) {
        for (words[6] = 0; words[6] < burst; words[6]++) {
            model_give_frame(words);
        }
        for (expected.data[6] = 0; board->receive(NULL, &frame); expected.data[6]++) {
            assert_true(boosted_frame_equal(&frame, &expected));
        }
        assert_int_equal(expected.data[6] + board->lost_frames(NULL), burst);
    }
    assert_int_equal(board->lost_frames(NULL), 1);
}

TEST(i2c_transfers_are_as_the_monitor_chip_needs_them)
{
    const struct boosted_i2c *i2c = board->monitor_bus;
    struct sim_chip chip;
    uint8_t bytes[2];

    start(&close_timing);
    assert_true(I2C1BRG == 396 && I2C2BRG == 396);
    sim_chip_make(&chip, 0x08, true, 380, 30);
    model.buses[0].chip = &chip.i2c;
    assert_false(i2c->read(i2c->context, 0x08, 0x05, bytes, 2));
    assert_string_equal(model.buses[0].wire, "S 10 P");
    sim_chip_boot(&chip);
    assert_true(i2c->write(i2c->context, 0x08, 0x05, (const uint8_t[]){0x40, 0x24}, 2));
    assert_string_equal(model.buses[0].wire, "S 10 05 40 24 P");
    assert_true(i2c->read(i2c->context, 0x08, 0x05, bytes, 2));
    assert_string_equal(model.buses[0].wire, "S 10 05 R 11 40+ 85- P");
    assert_string_equal(hex_of(bytes, 2), "4085");
}

TEST(every_wait_ends)
{
    const struct boosted_frame frame = frame_from("10334450#");
    const struct boosted_i2c *buses[] = {board->monitor_bus, board->lights_bus};

    model_reset();
    model.pll_dead = true;
    assert_int_equal(port_start(&close_timing), BOARD_CLOCK_FAILED);
    model_reset();
    model.can_dead = model.adc_dead = true;
    port_start(&close_timing);
    assert_false(board->send(NULL, &frame));
    assert_int_equal(board->measure(NULL, BOARD_PACK_VOLTAGE), BOARD_NO_READING);
    for (int i = 0; i < 2; i++) {
        model.buses[i] = (struct model_bus){.stuck = true};
        model.nops = 0;
        assert_false(buses[i]->write(buses[i]->context, 0x40, 0, frame.data, 8));
        assert_in_range(model.nops / 42, 1000, 1300); /* microseconds */
        assert_int_equal(model.buses[i].recovery_clocks, 10);
        assert_true(TRISB == 0x67FF && TRISA == 0x0303);
    }
    model.spi_dead = true;
    assert_int_equal(board->log_bus->exchange(NULL, 0x9F), 0xFF);
    INTCON2 = 0;
    assert_true(board->print(NULL, 'x'));
    board->restart(NULL);
    assert_int_equal(model.resets, 1);
}

TEST(a_trap_stops_the_precharge_and_resets_and_the_next_start_knows)
{
    static void (*const traps[])(void) = {_OscillatorFail, _AddressError, _StackError,
                                          _MathError,      _DMACError,    _DefaultInterrupt};

    for (size_t i = 0; i < sizeof traps / sizeof traps[0]; i++) {
        start(&close_timing);
        board->set(NULL, BOARD_PRECHARGE, true);
        traps[i]();
        assert_true(LATA == 0x0008 && model.resets == 1);
    }
    for (uint16_t cause = 0x0010; cause <= 0x0040; cause *= 4) { /* WDTO, and SWR */
        model_reset();
        RCON = cause;
        assert_int_equal(port_start(&close_timing), BOARD_CRASHED);
        assert_int_equal(RCON, 0);
    }
}

/* The model checks the fuse's pin at every access, so this covers all that the firmware does. */
TEST(the_whole_firmware_runs_on_the_port_and_never_touches_the_fuse)
{
    static struct firmware firmware;
    static struct sim_world world;
    struct firmware_retained retained = {0};
    unsigned frames = 0;

    model_erase_all();
    model_scramble(11);
    port_start(&close_timing);
    sim_world_make(&world, &boosted_xrb_design, BOOSTED_BQ_13_CELLS, 60, 0);
    model.buses[0].chip = &world.chip.i2c;
    model.analog[4] = model.analog[5] = 574;
    PORTB = model.port_b_pins = 0;
    firmware_start(&firmware, board, &(struct firmware_options){FIRMWARE_XRB, 0, 7, true},
                   &retained, BOARD_POWERED_UP, clock_now_ms());
    PORTB = model.port_b_pins = 0x0080;
    for (int ms = 0; ms < 5000; ms++) {
        if (LATC & ~TRISC & 0x0040) {
            sim_chip_boot(&world.chip);
        }
        world.precharge_on = LATA & 0x0080;
        sim_world_run(&world, 1);
        model.analog[6] = (uint16_t)(world.pack_mv / 65);
        model.analog[8] = (uint16_t)(world.output_mv / 65);
        model.buses[0].stuck = model.buses[1].stuck = ms > 4000 && ms < 4600;
        model_tick();
        frames += model_take_frame() != NULL;
        firmware_step(&firmware, clock_now_ms());
    }
    assert_true(sim_chip_discharge_on(&world.chip) && frames > 500 && model.watchdog_feeds > 15);
    assert_non_null(strstr(model.printed, " pack state: discharging\r\n"));
    assert_true(LATB == 0x8800 && TRISB == 0x67FF);
}

/* Idling restarts the watchdog, which must still catch a stalled manager. */
TEST(it_idles_once_a_tick_and_only_while_the_watchdog_is_fed)
{
    model_reset();
    port_start(&close_timing);
    board->feed_watchdog(NULL);
    for (int ms = 0; ms < 2000; ms++) {
        model_tick();
        port_idle(clock_now_ms() - 1); /* a step that ran over */
        port_idle(clock_now_ms());
        port_idle(clock_now_ms()); /* as if the clock had stopped */
        assert_int_equal(RCON, 0);
    }
    assert_in_range(model.idles, 290, 350);
}

RUN_TESTS(CASE(the_pins_start_as_the_board_needs_and_the_latch_first),
          CASE(each_output_moves_its_own_pin), CASE(each_clock_setting_gives_its_rates),
          CASE(it_starts_alike_whatever_the_registers_held),
          CASE(the_clock_stands_still_without_gie),
          CASE(a_frame_leaves_as_the_published_buffer_words),
          CASE(frames_that_nobody_takes_are_dropped_and_counted),
          CASE(extended_frames_are_received_in_order_and_an_overrun_is_counted),
          CASE(i2c_transfers_are_as_the_monitor_chip_needs_them), CASE(every_wait_ends),
          CASE(a_trap_stops_the_precharge_and_resets_and_the_next_start_knows),
          CASE(the_whole_firmware_runs_on_the_port_and_never_touches_the_fuse),
          CASE(it_idles_once_a_tick_and_only_while_the_watchdog_is_fed))
