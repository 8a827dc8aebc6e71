/* The UART, and the SPI to the flash chip. */
#include "check.h"
#include "chip_model.h"
#include "firmware/dspic/port.h"
#include "sim/flash.h"

#include <stdlib.h>
#include <string.h>

static const struct board *const board = &dspic_board;
static char text[3001];
static char heard[sizeof text];

static void start(void)
{
    uint64_t seed = 15;

    for (size_t i = 0; i + 1 < sizeof text; i++) {
        text[i] = (char)(1 + random_next(&seed) % 255);
    }
    memset(heard, 0, sizeof heard);
    model_reset();
    port_start(&close_timing);
}

static void pass_ms(int duration_ms)
{
    for (int ms = 0; ms < duration_ms; ms++) {
        model_tick();
    }
}

static void listen(void)
{
    uint8_t byte;

    for (size_t count = strlen(heard); board->read_byte(NULL, &byte); count++) {
        heard[count] = (char)byte;
    }
}

TEST(both_ways_run_at_full_speed_though_the_main_loop_comes_every_12_ms)
{
    size_t printed = 0;

    start();
    model.typed = text;
    for (int ms = 0; ms < 264; ms += 12) { /* the text takes 261 */
        while (text[printed] && board->print(NULL, text[printed])) {
            printed++;
        }
        pass_ms(12);
        listen();
    }
    assert_string_equal(heard, text);
    assert_string_equal(model.printed, text);
}

TEST(a_flood_loses_only_its_end)
{
    start();
    model.typed = text;
    pass_ms(300);
    listen();
    assert_int_equal(strlen(heard), 512);
    assert_memory_equal(heard, text, 512);
}

TEST(it_hears_again_after_a_stall)
{
    start();
    INTCON2 = 0;
    model.typed = "during an erase";
    pass_ms(45);
    INTCON2 = 0x8000;
    model.typed = ", after";
    pass_ms(2);
    listen();
    assert_string_equal(heard, "duri, after");
}

TEST(a_restart_waits_for_the_last_byte_with_the_precharge_off)
{
    size_t printed = 0;

    start();
    board->set(NULL, BOARD_PRECHARGE, true);
    while (board->print(NULL, text[printed])) {
        printed++;
    }
    board->restart(NULL);
    assert_true(printed == 256 && model.resets == 1 && LATA == 0x0008);
    assert_memory_equal(model.printed, text, printed);
}

TEST(the_flash_chip_gives_its_identity)
{
    const struct spi_bus *bus = board->log_bus;
    uint8_t *memory = calloc(1, SIM_PROGRAM_BYTES + SIM_CHIP_BYTES);
    struct sim_flash flash;
    uint8_t identity[3];

    start();
    sim_flash_make(&flash, memory, memory + SIM_PROGRAM_BYTES);
    model.log_chip = &flash.log_bus;
    for (int round = 0; round < 2; round++) {
        bus->select(NULL, true);
        bus->exchange(NULL, 0x9F);
        for (size_t i = 0; i < sizeof identity; i++) {
            identity[i] = bus->exchange(NULL, 0);
        }
        bus->select(NULL, false);
        assert_string_equal(hex_of(identity, sizeof identity), "9D6018");
    }
    assert_int_equal(LATC, 0x0310);
    free(memory);
}

RUN_TESTS(CASE(both_ways_run_at_full_speed_though_the_main_loop_comes_every_12_ms),
          CASE(a_flood_loses_only_its_end), CASE(it_hears_again_after_a_stall),
          CASE(a_restart_waits_for_the_last_byte_with_the_precharge_off),
          CASE(the_flash_chip_gives_its_identity))
