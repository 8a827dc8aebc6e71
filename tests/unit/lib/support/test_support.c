#include "check.h"
#include "lib/settings/value.h"
#include "lib/support/escape.h"
#include "lib/support/filter.h"

static bool passes(const char *rules, struct boosted_frame frame)
{
    struct filter filter;

    assert_null(filter_parse(&filter, rules));
    return filter_passes(&filter, &frame);
}

TEST(filters_mean_what_they_mean_to_candump)
{
    const struct boosted_frame bus_off = {.id = 0x40, .flags = BOOSTED_FRAME_ERROR, .len = 8};

    assert_true(passes("", bus_off));
    assert_true(passes("400:700,123:7FF", frame_from("123#")));
    assert_false(passes("400:700,123:7FF", frame_from("124#")));
    assert_true(passes("123:7FF", frame_from("00000123#")));
    assert_false(passes("123:C00007FF", frame_from("00000123#")));
    assert_true(passes("10334450:9FFFFFF0", frame_from("1033445A#")));
    assert_false(passes("123~7FF", frame_from("123#")));
    assert_true(passes("123~7FF,124~7FF", frame_from("123#")));
    assert_false(passes("123~7FF,124~7FF,j", frame_from("123#")));
    assert_true(passes("123~7FF,124~7FF,j", frame_from("125#")));
    assert_false(passes("0:0", bus_off));
    assert_true(passes("0~0,#FFFFFFFF", bus_off));
    assert_false(passes("0~0,#FFFFFFFF", frame_from("123#")));
}

TEST(a_malformed_filter_is_refused)
{
    static const char *const bad[] = {"123",     "123:",        ":7FF", "123:7FF,",
                                      "123:7FG", "123456789:1", "#"};

    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        assert_non_null(filter_check(bad[i]));
    }
}

TEST(numbers_are_exact_or_refused)
{
    static const struct boosted_setting speed = {"speed", .kind = BOOSTED_SETTING_NUMBER,
                                                 .min = -2000, .max = 10000, .decimals = 3};
    static const char *const bad[] = {
        "", "-", ".", "1e3", "0.0005", "10.001", "1.2.3", "1 ", "18446744073709551617"};
    struct error error;
    int32_t value;

    assert_true(value_parse(&speed, "0.5", &value, &error));
    assert_int_equal(value, 500);
    assert_true(value_parse(&speed, "-2.00000", &value, &error));
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        assert_false(value_parse(&speed, bad[i], &value, &error));
        assert_int_equal(value, -2000);
    }
    value_parse(&speed, "11", &value, &error);
    assert_string_equal(error.text,
                        "speed is \"11\"; use a number from -2 to 10, with at most 3 decimals");
}

TEST(escaping_keeps_utf8_and_disarms_the_rest)
{
    char out[64];

    escape_text(out, sizeof out, "Gr\xC3\xBC\xC3\x9F \x1B[2J\n\xC2\x9B\xFF\xE2\x82");
    assert_string_equal(out, "Gr\xC3\xBC\xC3\x9F \\x1B[2J\\x0A\\xC2\\x9B\\xFF\\xE2\\x82");
    escape_text(out, 4, "ab\xC3\xBC");
    assert_string_equal(out, "ab");
}

RUN_TESTS(CASE(filters_mean_what_they_mean_to_candump), CASE(a_malformed_filter_is_refused),
          CASE(numbers_are_exact_or_refused), CASE(escaping_keeps_utf8_and_disarms_the_rest))
