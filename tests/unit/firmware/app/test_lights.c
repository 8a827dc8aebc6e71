#include "check.h"
#include "firmware/app/lights.h"
#include "firmware/app/uart_log.h"

#include <string.h>

static const char *drawn(struct light_state state)
{
    uint8_t brightness[LIGHT_COUNT];

    lights_draw(&state, brightness);
    return hex_of(brightness, LIGHT_COUNT);
}

TEST(the_top_segment_is_dimmed_in_proportion)
{
    assert_string_equal(drawn((struct light_state){PATTERN_NORMAL, .soc_percent = 50}),
                        "FFFF7F0000FFFFFF");
    assert_string_equal(drawn((struct light_state){PATTERN_LIMP, .soc_percent = 4}),
                        "3300000000FF6E00");
    assert_string_equal(drawn((struct light_state){PATTERN_FAULT, .soc_percent = 100}),
                        "FFFFFFFFFFFF0000");
    assert_string_equal(drawn((struct light_state){PATTERN_DARK, .soc_percent = 100}),
                        "0000000000000000");
}

TEST(it_fills_at_the_start_and_fades_while_charging)
{
    struct light_state state = {PATTERN_NORMAL, .starting = true, .age_ms = 600};

    assert_string_equal(drawn(state), "FF7F000000FFFFFF");
    state = (struct light_state){PATTERN_CHARGING, .on_charger = true, .soc_percent = 41};
    assert_string_equal(drawn(state), "FFFF0000000000FF");
    state.age_ms = 1000;
    assert_string_equal(drawn(state), "FFFFFF00000000FF");
    state.age_ms = 1500;
    assert_string_equal(drawn(state), "FFFF7F00000000FF");
    state =
        (struct light_state){PATTERN_FULL, .on_charger = true, .soc_percent = 100, .age_ms = 1500};
    assert_string_equal(drawn(state), "FFFFFFFFFF00FF00");
}

TEST(on_the_charger_it_shows_a_segment_for_100_mv_and_a_flash_for_10)
{
    for (uint16_t spread_mv = 5; spread_mv < 700; spread_mv += 10) {
        struct light_state state = {PATTERN_FULL, false, true, 100, spread_mv, 18000};
        const unsigned lit = spread_mv < 500 ? spread_mv / 100U : 5;
        uint8_t brightness[LIGHT_COUNT];
        unsigned flash = 0;

        for (unsigned before = lit; state.age_ms < 24000; state.age_ms += 20) {
            lights_draw(&state, brightness);
            const unsigned now = (unsigned)strlen((const char *)brightness); /* red is 0 */

            assert_in_range(now, lit, lit + 1);
            flash += now > before;
            before = now;
        }
        assert_int_equal(flash, spread_mv < 500 ? spread_mv % 100 / 10 : 0);
    }
}

static char printed[2 * UART_LOG_SIZE];

static bool print(void *context, char character)
{
    printed[strlen(printed)] = character;
    return !context;
}

TEST(a_full_log_drops_whole_lines_and_says_so)
{
    struct uart_log log = {0};

    for (uint32_t line = 0; line < 60; line++) {
        uart_log_line(&log, 100 + line, "abcd");
    }
    uart_log_flush(&log, &(struct board){.print = print});
    uart_log_line(&log, 200, "more");
    uart_log_flush(&log, &(struct board){.print = print});
    assert_string_equal(printed + 500, "150 abcd\r\n200 (9 lines dropped) more\r\n");
}

RUN_TESTS(CASE(the_top_segment_is_dimmed_in_proportion),
          CASE(it_fills_at_the_start_and_fades_while_charging),
          CASE(on_the_charger_it_shows_a_segment_for_100_mv_and_a_flash_for_10),
          CASE(a_full_log_drops_whole_lines_and_says_so))
