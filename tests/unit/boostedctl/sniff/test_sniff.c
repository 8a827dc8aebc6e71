#include "boostedctl/sniff/view.h"
#include "boostedctl/terminal.h"
#include "check.h"

#include <stdlib.h>
#include <string.h>

#define DATA_COLUMN 16
#define FIRST_LINE 2

static struct sniff_model *model;
static struct sniff_view view;
static SCREEN *screen;
static FILE *nowhere;

static int set_up(void **unused)
{
    (void)unused;
    model = calloc(2, sizeof *model);
    view =
        (struct sniff_view){.live = model, .frozen = model + 1, .bus = "can0", .bus_state = "up"};
    nowhere = fopen("/dev/null", "r+");
    screen = model && nowhere ? newterm("vt100", nowhere, nowhere) : NULL;
    return screen && resizeterm(24, 80) == OK ? 0 : -1;
}

static int tear_down(void **unused)
{
    (void)unused;
    terminal_close(screen);
    free(model);
    return fclose(nowhere);
}

static void take(int at_ms, struct boosted_frame frame)
{
    const struct trace_record record = {at_ms * NS_PER_MS, frame, TRACE_RX, "can0"};

    model->now_ns = record.time_ns;
    sniff_add_frame(model, &record);
}

static void hear(int at_ms, const char *frame)
{
    take(at_ms, frame_from(frame));
}

static const char *line(int number)
{
    static char text[256];

    sniff_draw(&view);
    size_t length = (size_t)mvinnstr(number, 0, text, sizeof text - 1);
    while (length > 0 && text[length - 1] == ' ') {
        text[--length] = '\0';
    }
    return text;
}

/* A letter for each column of the first row's data: Lit, Marked, Hidden. */
static const char *looks(int columns)
{
    static char text[80];

    sniff_draw(&view);
    for (int i = 0; i < columns; i++) {
        const chtype cell = mvinch(FIRST_LINE, DATA_COLUMN + i);

        text[i] = (char)(cell & A_REVERSE     ? 'L'
                         : cell & A_UNDERLINE ? 'M'
                         : cell & A_DIM       ? 'H'
                                              : '.');
    }
    text[columns] = '\0';
    return text;
}

TEST(a_change_is_lit_for_a_second)
{
    hear(0, "123#0000");
    assert_string_equal(looks(5), ".....");
    hear(100, "123#0041");
    assert_string_equal(line(FIRST_LINE), "     123  10.0  00 41");
    assert_string_equal(looks(5), "...LL");
    sniff_press(&view, 'b');
    assert_string_equal(line(FIRST_LINE), "     123  10.0  00000000 01000001");
    assert_string_equal(looks(17), "..........L.....L");
    hear(900, "123#0040");
    model->now_ns = 1200 * NS_PER_MS;
    assert_string_equal(looks(17), "................L");
}

TEST(the_rate_follows_the_bus_and_ends_with_it)
{
    for (int ms = 0; ms <= 4000; ms += ms < 2000 ? 10 : 100) {
        hear(ms, "123#");
    }
    assert_string_equal(line(FIRST_LINE), "     123  10.0");
    model->now_ns = 6 * NS_PER_S;
    assert_string_equal(line(FIRST_LINE), "     123   0.0");
}

TEST(a_button_stands_out_from_a_counter_in_its_byte)
{
    hear(0, "100#00");
    hear(0, "200#00");
    hear(100, "100#FF");
    hear(100, "200#03");
    sniff_press(&view, 'h');
    sniff_press(&view, 'b');
    hear(200, "100#55");
    hear(200, "200#01");
    assert_non_null(strstr(line(FIRST_LINE), "Nothing else has changed"));
    hear(300, "200#82");
    assert_string_equal(line(FIRST_LINE), "     200  10.0  10000010");
    assert_string_equal(looks(8), "L.....HH");
    hear(2000, "200#81");
    assert_string_equal(looks(8), "M.....HH");
    sniff_press(&view, 'u');
    assert_non_null(strstr(line(FIRST_LINE), "     100 "));
}

TEST(a_rare_message_or_a_new_length_ends_a_rows_hiding)
{
    hear(0, "100#01");
    hear(9000, "200#01");
    sniff_press(&view, 'h');
    hear(9100, "100#01");
    hear(9100, "200#01");
    assert_non_null(strstr(line(FIRST_LINE), "     100 "));
    assert_string_equal(line(FIRST_LINE + 1), "");
    hear(9200, "200#0100");
    assert_non_null(strstr(line(FIRST_LINE + 1), "     200 "));
}

TEST(a_pause_holds_the_rows_and_loses_nothing)
{
    hear(0, "123#01");
    sniff_press(&view, ' ');
    hear(500, "123#02");
    model->lost = 3;
    assert_string_equal(line(0), "can0 up PAUSED  2 frames, 1 row, 3 lost");
    assert_string_equal(line(FIRST_LINE), "     123   0.0  01");
    sniff_press(&view, ' ');
    assert_string_equal(line(FIRST_LINE), "     123   2.0  02");
}

TEST(an_fd_frame_wraps_and_scrolls_on_a_narrow_screen)
{
    take(0, (struct boosted_frame){0x123, BOOSTED_FRAME_FD, 64, {[63] = 0xAB}});
    assert_string_equal(line(FIRST_LINE + 7), "            56: 00 00 00 00 00 00 00 AB");
    resizeterm(8, 30);
    sniff_press(&view, KEY_RESIZE);
    sniff_press(&view, KEY_END);
    assert_string_equal(line(6), "            60: 00 00 00 AB");
    sniff_press(&view, KEY_PPAGE);
    assert_string_equal(line(6), "            40: 00 00 00 00");
}

TEST(any_keys_on_any_screen_keep_the_count)
{
    static const int keys[] = {'h', 'u', 'b', 'v', ' ', '?', 'j', KEY_END, KEY_PPAGE};
    uint64_t seed = 16;
    uint64_t counted = 0;

    for (int step = 0; step < 300; step++) {
        take(step * 50, random_frame(&seed));
        resizeterm(1 + (int)(random_next(&seed) % 30), 1 + (int)(random_next(&seed) % 140));
        sniff_press(&view, KEY_RESIZE);
        assert_true(sniff_press(&view, keys[random_next(&seed) % COUNT_OF(keys)]));
        sniff_draw(&view);
    }
    for (size_t i = 0; i < model->row_count; i++) {
        counted += model->rows[model->order[i]].count;
    }
    assert_int_equal(counted, 300);
    assert_false(sniff_press(&view, 'q'));
}

#define ON_SCREEN(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

RUN_TESTS(ON_SCREEN(a_change_is_lit_for_a_second),
          ON_SCREEN(the_rate_follows_the_bus_and_ends_with_it),
          ON_SCREEN(a_button_stands_out_from_a_counter_in_its_byte),
          ON_SCREEN(a_rare_message_or_a_new_length_ends_a_rows_hiding),
          ON_SCREEN(a_pause_holds_the_rows_and_loses_nothing),
          ON_SCREEN(an_fd_frame_wraps_and_scrolls_on_a_narrow_screen),
          ON_SCREEN(any_keys_on_any_screen_keep_the_count))
