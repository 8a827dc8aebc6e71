/* From frames to a verdict, on a clock that the test owns. */
#include "check.h"
#include "lib/battery/health.h"
#include "lib/support/append.h"

#include <stdio.h>
#include <string.h>

/* Two real packs' summaries, from BeamBreak's health check. */
#define APART_361 "\x68\x0C\xD1\x0D\x38\xB0\0\0"
#define APART_22 "\xA4\x0E\xBA\x0E\x29\xBF\0\0"

static struct battery_state state;
static struct verdict verdict;
static int64_t now_ns;
static unsigned counter;

static void hear(uint32_t header, const void *data, size_t len)
{
    struct boosted_frame frame = {0x10000000U | header << 4 | (counter++ & 15),
                                  BOOSTED_FRAME_EXTENDED, (uint8_t)len};

    memcpy(frame.data, data, len);
    battery_state_take(&state, &frame, now_ns += NS_PER_MS);
}

static const char *judge(void)
{
    health_judge(&state, "can0", &verdict);
    return verdict.words;
}

static void summarise(const char *voltages, int32_t current_ma)
{
    const int32_t currents[] = {current_ma, current_ma};

    for (int round = 0; round < 12; round++, now_ns += 250 * NS_PER_MS) {
        hear(0x33447, currents, 8);
        hear(0x33445, voltages, 8);
    }
}

static void begin(const char *voltages, bool locked_out)
{
    memset(&state, 0, sizeof state);
    hear(0x33449, locked_out ? "\xB6\x07\x31\x0B\x45\0\x06\0" : "\xB6\x07\x31\x0B\x45\0\x05\0", 8);
    summarise(voltages, -90);
}

/* Cells of 3764 mV, which add up to APART_22's pack, and then @p last. */
static unsigned list(unsigned count, const char *last)
{
    char text[512] = "";

    for (unsigned cell = 1; cell < count; cell++) {
        append(text, sizeof text, "Cell %u: 3764 mV (ok)\r\n", cell);
    }
    append(text, sizeof text, "Cell %u: %s\r\n", count, last);
    state.cells.count = 0;
    for (size_t at = 0; at < strlen(text); at += 8) {
        hear(0x02411, text + at, strnlen(text + at, 8));
    }
    battery_state_settle(&state, now_ns += NS_PER_S);
    return state.cells.count;
}

TEST(the_two_real_packs)
{
    begin(APART_361, false);
    assert_string_equal(judge(), "needs balancing");
    assert_true(strstr(verdict.advice, "361 mV") &&
                strstr(verdict.advice, "can hide a very low cell"));
    begin(APART_22, false);
    assert_string_equal(judge(), "sound");
    assert_false(verdict.by_cells);
}

TEST(the_list_shows_what_the_summary_hides)
{
    static const struct {
        const char *last;
        const char *open;
        const char *locked;
    } packs[] = {{"3664", "sound", "locked out, safe to clear"},
                 {"3663", "needs balancing", "locked out, safe to clear"},
                 {"3364", "close to lockout", "locked out, safe to clear"},
                 {"3264", "close to lockout", "locked out, not safe to clear"},
                 {"0412", "do not charge", "do not charge"},
                 {"4301", "do not charge", "do not charge"}};

    for (size_t i = 0; i < 2 * COUNT_OF(packs); i++) {
        begin(APART_22, i % 2);
        assert_string_equal(judge(), i % 2 ? "locked out, not safe to clear" : "sound");
        list(13, packs[i / 2].last);
        assert_string_equal(judge(), i % 2 ? packs[i / 2].locked : packs[i / 2].open);
        assert_null(strstr(verdict.advice, "summary"));
    }
}

TEST(an_old_list_vouches_for_nothing_but_a_damaged_cell_is_remembered_until_a_swap)
{
    begin(APART_22, true);
    list(13, "3764");
    now_ns += 3600 * NS_PER_S;
    summarise(APART_22, 0);
    assert_string_equal(judge(), "locked out, not safe to clear");
    hear(0x33441, "\1\0\0\0\0\0\0\0", 8);
    list(13, "0412");
    now_ns += 3600 * NS_PER_S;
    summarise(APART_22, 0);
    assert_string_equal(judge(), "do not charge");
    hear(0x33441, "\2\0\0\0\0\0\0\0", 8);
    assert_string_equal(judge(), "unknown");
}

TEST(it_judges_at_rest_and_not_by_one_scan)
{
    memset(&state, 0, sizeof state);
    summarise(APART_361, -20000);
    assert_string_equal(judge(), "unknown");
    summarise(APART_22, 0);
    hear(0x33445, APART_361, 8);
    assert_string_equal(judge(), "sound");
    summarise(APART_361, -20000);
    list(13, "2400");
    assert_string_equal(judge(), "sound");
    assert_non_null(strstr(verdict.advice, "last at rest"));
    hear(0x3344A, "\1\0\0\0\0\0\0\0", 8);
    summarise(APART_22, 2000);
    list(13, "2400");
    assert_string_equal(judge(), "do not charge");
}

TEST(a_cut_number_is_never_taken_for_a_whole_one)
{
    begin(APART_22, false);
    assert_int_equal(list(13, "37") + list(13, "376 mV") + list(13, "3.7"), 0);
    assert_int_equal(list(13, "3764, balancing") + list(13, "3.764 V"), 26);
    summarise("\xA4\x0E\xBA\x0E\x0C\xB2\0\0", 0); /* 45,580 mV */
    assert_int_equal(list(13, "412"), 13);
}

TEST(a_rev_has_twelve_cells_and_an_xrb_that_lost_a_line_has_none)
{
    begin(APART_22, false);
    assert_int_equal(list(12, "3764") + list(12, "3764"), 0);
    summarise("\xA4\x0E\xBA\x0E\x70\xB0\0\0", 0); /* 45,168 mV */
    list(13, "37");
    assert_int_equal(list(12, "3764"), 0);
    assert_int_equal(list(12, "3764"), 12);
    begin(APART_22, false);
    hear(0x33443, "\x81\x10\xC4\x09\x0C\0\0\0", 8);
    assert_int_equal(list(12, "3764"), 12);
    assert_string_equal(battery_state_kind(&state), "rev");
}

TEST(a_button_alone_is_a_wiring_fault_unless_the_battery_has_switched_off)
{
    memset(&state, 0, sizeof state);
    hear(0x3B41A, "\0\x07\x04", 3);
    assert_true(battery_state_sends_only_buttons(&state));
    hear(0x3344A, "\0\0\xC8\0\x05\0\0\0", 8);
    now_ns += 60 * NS_PER_S;
    hear(0x3B41A, "\0\x08\x04", 3);
    assert_false(battery_state_sends_only_buttons(&state));
}

TEST(the_verdict_on_our_firmware_as_an_srb_rests_on_its_true_voltages)
{
    static const struct boosted_frame truth = {
        0x18FF00B0, BOOSTED_FRAME_EXTENDED, 7, {1, 0x10, 0x04, 0x10, 0x0E, 0x14, 0xD8}};

    memset(&state, 0, sizeof state);
    for (int round = 0; round < 400; round++, now_ns += 250 * NS_PER_MS) {
        hear(0x33442, "\0\0\xC4\x09\0\0\0\0", 8);
        hear(0x33449, "\xB6\x07\x31\x0B\x45\0\x05\0", 8);
        hear(0x33447, "\0\0\0\0\0\0\0\0", 8);
        battery_state_take(&state, &truth, now_ns);
        hear(0x33445, "\x38\x0F\x42\x0F\xDC\xB6\0\0", 8); /* 3896 and 3906 mV */
    }
    assert_int_equal(battery_state_summary(&state).highest_mv, 4110);
    assert_string_equal(judge(), "sound");
}

RUN_TESTS(CASE(the_two_real_packs), CASE(the_list_shows_what_the_summary_hides),
          CASE(an_old_list_vouches_for_nothing_but_a_damaged_cell_is_remembered_until_a_swap),
          CASE(it_judges_at_rest_and_not_by_one_scan),
          CASE(a_cut_number_is_never_taken_for_a_whole_one),
          CASE(a_rev_has_twelve_cells_and_an_xrb_that_lost_a_line_has_none),
          CASE(a_button_alone_is_a_wiring_fault_unless_the_battery_has_switched_off),
          CASE(the_verdict_on_our_firmware_as_an_srb_rests_on_its_true_voltages))
