/* Expected bytes and times are those of a real XRB 2.5.1 with an ESC 2.3.3. */
#include "boosted/battery.h"
#include "rig.h"

#define ESC_UP "10343161#020600"
#define ESC_VERSION "10343440#020303018A0B496A"
#define REGISTER "10343162#010C00"
#define POWER_OFF "103434B0#0200000000000000"

static struct node *start_real_pack(void)
{
    rig_reset(0xFFFFF000); /* so that every story crosses the clock's wrap */
    struct node *xrb = rig_add(&boosted_xrb_profile);
    struct boosted_pack *pack = &xrb->pack;

    ((struct boosted_battery_config *)xrb->config)->serial = 0x12EDAC61;
    pack->lowest_cell_mv = 3732;
    pack->highest_cell_mv = 3752;
    pack->pack_mv = 48736;
    pack->mean_current_ma = -88;
    pack->current_ma = -86;
    pack->remaining_mah = 1974;
    pack->full_mah = 2865;
    pack->soc_percent = 69;
    pack->temperature_centi_c[0] = 2596;
    pack->temperature_centi_c[1] = 2636;
    pack->temperature_centi_c[2] = pack->temperature_centi_c[3] = 2762;
    pack->clock_s = 780069106; /* 2024-09-19 13:51:46 */
    return rig_start(xrb);
}

static struct node *start_riding(void)
{
    struct node *xrb = start_real_pack();

    rig_inject(ESC_UP);
    rig_run_with_pings(3200);
    rig_inject(REGISTER);
    rig_run_with_pings(1000);
    rig_clear();
    return xrb;
}

TEST(it_opens_as_the_real_one_does)
{
    static const char *const opening[] = {
        "10334480#0000000000000000", "10234171#0200000000000000", "10134172#00",
        "10334453#0000000060BE0000", "103344A4#0000FFFF00000000", "10334405#0205013930383430",
        "10334416#61ACED12578D0141", "10334427#0000A20F00000000", "10334438#8110C4090D000000",
        "10334179#007D0064006400",
    };
    size_t count;

    start_real_pack();
    const struct sent *sent = rig_all(&count);
    assert_int_equal(count, 10);
    for (size_t i = 0; i < count; i++) {
        const struct boosted_frame expected = frame_from(opening[i]);

        assert_true(boosted_frame_equal(&sent[i].frame, &expected));
    }
}

TEST(its_readings_equal_the_captured_bytes_at_the_true_periods)
{
    static const struct {
        uint32_t header;
        uint64_t period_ms;
        const char *payload;
    } expected[] = {
        {0x33448, 20, "B8880000D8590000"},
        {0x23417, 20, "0270991400804F12"},
        {0x13417, 20, "00"},
        {0x33445, 20, "940EA80E60BE0000"},
        {0x33442, 250, "0000A20F00000000"},
        {0x33443, 250, "8110C4090D000000"},
        {0x33447, 250, "A8FFFFFFAAFFFFFF"},
        {0x33449, 250, "B607310B45000500"},
        {0x3344E, 1000, "2E330D1304091800"},
        {0x33446, 2000, "240A4C0ACA0ACA0A"},
    };
    size_t count;

    start_riding();
    rig_run_with_pings(6000);
    for (size_t i = 0; i < sizeof expected / sizeof expected[0]; i++) {
        assert_payload(rig_last(expected[i].header), expected[i].payload);
        assert_periodic(expected[i].header, expected[i].header == 0x13417 ? 1 : 8,
                        expected[i].period_ms);
    }
    assert_periodic(0x3344A, 8, 100);
    assert_int_equal(rig_count(0x33440) + rig_count(0x33441) + rig_count(0x33417), 0);

    const struct sent *sent = rig_all(&count);
    for (uint32_t i = 0, counter = sent[1].frame.id; i < count; i++) {
        if (sent[i].node) {
            assert_int_equal(sent[i].frame.id & 0xF, counter++ & 0xF);
        }
    }
}

TEST(the_clock_gives_the_references_example_and_counts_up_when_unknown)
{
    struct node *xrb = start_real_pack();

    xrb->pack.clock_s = 697913571; /* 2022-02-11 16:52:51 */
    rig_run(1000);
    assert_payload(rig_last(0x3344E), "3334100B05021600");
    xrb->pack.clock_s = 762480000; /* 2024-02-29 00:00:00, a Thursday */
    rig_run(1000);
    assert_payload(rig_last(0x3344E), "0000001D04021800");
    xrb->pack.clock_s = 0;
    rig_run(60000);
    assert_payload(rig_last(0x3344E), "0201000000000000");
}

TEST(readings_settle_then_standby_is_sent_and_braking_climbs)
{
    start_real_pack();
    rig_run_with_pings(5000);
    assert_payload(rig_nth(0x33445, 15), "0000000060BE0000");
    assert_payload(rig_nth(0x33445, 35), "940EA80E60BE0000");
    assert_payload(rig_last(0x33417), "010A");
    assert_in_range(rig_last(0x33417)->time_ms, 300, 700);

    const uint8_t *early = rig_nth(0x33448, 35)->frame.data;
    const uint8_t *a_second_on = rig_nth(0x33448, 85)->frame.data;
    assert_in_range(early[4] | early[5] << 8, 13300, 14500);
    assert_int_equal((a_second_on[4] | a_second_on[5] << 8) - (early[4] | early[5] << 8), 3000);
}

TEST(the_timer_falls_by_100_and_then_holds_the_ridden_constant)
{
    start_real_pack();
    rig_run_with_pings(70000);
    assert_payload(rig_nth(0x3344A, 1), "00009BFF00006400");
    assert_payload(rig_nth(0x3344A, 3), "0000D3FE00003200");
    assert_payload(rig_nth(0x3344A, 655), "0000230000000000");
    assert_payload(rig_nth(0x3344A, 700), "0000737800000000");
}

TEST(it_announces_until_a_late_esc_has_heard_it)
{
    struct node *xrb = start_real_pack();

    rig_run(4010);
    assert_periodic(0x33440, 8, 25);
    assert_string_equal(rig_status(xrb, "state"), "announcing");
    rig_clear();
    rig_inject(ESC_UP);
    rig_inject(ESC_VERSION);
    rig_run_with_pings(1000);
    assert_int_equal(rig_count(0x33440), 1);
    assert_string_equal(rig_status(xrb, "state"), "on");
}

TEST(an_esc_that_was_on_first_hears_eleven_rounds)
{
    start_real_pack();
    rig_run_with_pings(2000);
    assert_int_equal(rig_count(0x33441), 11);
}

TEST(it_answers_every_registration_call_at_once)
{
    start_riding();
    for (size_t call = 1; call <= 3; call++) {
        rig_inject(REGISTER);
        assert_int_equal(rig_count(0x25415), call);
        assert_payload(rig_last(0x25415), "000061ACED12578D");
        assert_payload(rig_last(0x05415), "014102050100A20F");
        assert_payload(rig_last(0x15415), "000002");
        rig_run_with_pings(500);
    }
}

TEST(a_restarted_esc_hears_it_all_again_even_with_swapped_frames)
{
    struct node *xrb = start_riding();

    rig_inject(ESC_VERSION);
    rig_inject(ESC_UP);
    rig_run_with_pings(1000);
    assert_int_equal(rig_count(0x33440), 11);
    assert_periodic(0x33445, 8, 20);
    assert_string_equal(rig_status(xrb, "registered"), "no");
    rig_inject(REGISTER);
    assert_string_equal(rig_status(xrb, "registered"), "yes");
}

TEST(presses_are_counted_330_ms_after_the_last_release)
{
    struct node *xrb = start_riding();

    rig_press(xrb, 2);
    rig_run(1000);
    assert_string_equal(rig_payloads(0x3B41A), "000704 000804 000704 000804 000A04 ");
    assert_int_equal(rig_nth(0x3B41A, 4)->time_ms - rig_nth(0x3B41A, 3)->time_ms, 330);
    rig_press(xrb, 5);
    rig_run(1000);
    assert_payload(rig_last(0x3B41A), "000D04");
    rig_inject("103B31AB#001504");
    assert_string_equal(rig_status(xrb, "pairing"), "yes");
    rig_press(xrb, 6); /* the real one gives six no code */
    rig_run(1000);
    assert_payload(rig_last(0x3B41A), "000804");
}

TEST(a_short_hold_ends_with_its_own_code_and_no_count)
{
    struct node *xrb = start_riding();

    rig_button(xrb, true);
    rig_run(1200);
    rig_button(xrb, false);
    rig_run(1000);
    assert_string_equal(rig_payloads(0x3B41A), "000704 000E04 000F04 001004 000804 001304 ");
    assert_string_not_equal(rig_status(xrb, "state"), "off");
}

TEST(a_long_hold_shuts_it_down_and_a_press_wakes_it)
{
    static const uint64_t after_ms[] = {0, 200, 500, 1000, 2000, 2900, 2900};
    struct node *xrb = start_riding();

    rig_run(50);
    const uint64_t pressed_ms = rig_now();
    rig_button(xrb, true);
    rig_run_with_pings(2900);
    rig_button(xrb, false);
    rig_run_with_pings(1000);
    assert_string_equal(rig_payloads(0x3B41A), "000704 000E04 000F04 001004 001104 000804 001404 ");
    for (size_t i = 0; i < 7; i++) {
        assert_int_equal(rig_nth(0x3B41A, i)->time_ms - pressed_ms, after_ms[i]);
    }
    assert_memory_equal(rig_nth(0x3344A, rig_count(0x3344A) - 3)->frame.data, "\0\0\xC8\0\x05\0",
                        6);
    assert_memory_equal(rig_last(0x3344A)->frame.data, "\0\0\0\0\x05\0", 6);
    assert_in_range(rig_last(0x33445)->time_ms - pressed_ms, 2200, 2300);

    rig_clear();
    rig_press(xrb, 1);
    rig_run(1000);
    assert_string_equal(rig_payloads(0x3B41A), "000704 000804 ");
    assert_string_equal(rig_status(xrb, "state"), "announcing");
}

TEST(it_obeys_power_off_only_once_registered_and_wakes_for_a_fresh_esc)
{
    struct node *xrb = start_real_pack();

    rig_inject(POWER_OFF);
    rig_run_with_pings(1000);
    assert_string_equal(rig_status(xrb, "state"), "on");
    rig_inject(REGISTER);
    rig_inject(POWER_OFF);
    rig_run_with_pings(1000);
    assert_memory_equal(rig_last(0x3344A)->frame.data, "\0\0\0\0\x02\0", 6);
    assert_string_equal(rig_status(xrb, "state"), "off");

    rig_clear();
    rig_inject(ESC_UP);
    assert_payload(rig_last(0x3344A), "0000FFFF00000000");
    assert_int_equal(rig_count(0x33440), 1);
}

TEST(it_shuts_down_ten_minutes_after_the_last_ping_unless_told_not_to)
{
    struct node *xrb = start_riding();

    rig_run(599000);
    assert_string_equal(rig_status(xrb, "state"), "on");
    rig_run(2000);
    assert_string_equal(rig_status(xrb, "state"), "off");

    rig_clear();
    ((struct boosted_battery_config *)xrb->config)->idle_off_s = 0;
    rig_inject(ESC_UP);
    rig_run(700000);
    assert_string_equal(rig_status(xrb, "state"), "on");
}

TEST(a_charger_is_reported_wakes_it_and_ends_it)
{
    struct node *xrb = start_riding();

    xrb->pack.charger_connected = true;
    rig_run(2000);
    assert_string_equal(rig_payloads(0x3B41A), "000504 ");
    assert_int_equal(rig_last(0x3344A)->frame.data[0], 1);
    xrb->pack.charger_connected = false;
    rig_run(1000);
    assert_memory_equal(rig_last(0x3344A)->frame.data, "\0\0\0\0\x03\0", 6);
    xrb->pack.charger_connected = true;
    rig_run(1000);
    assert_payload(rig_last(0x33449), "B607310B45000300");
}

TEST(stale_values_keep_the_heartbeat_and_say_error)
{
    struct node *xrb = start_riding();

    xrb->pack.origin = BOOSTED_PACK_STALE;
    rig_run_with_pings(1000);
    assert_periodic(0x33445, 8, 20);
    assert_payload(rig_last(0x33449), "B607310B45000600");
    assert_memory_equal(rig_last(0x33448)->frame.data, "\x5C\x44\0\0", 4); /* 17500 */
}

TEST(after_send_errors_or_a_stall_it_resumes_with_fresh_values_and_no_burst)
{
    struct node *xrb = start_riding();

    xrb->mute = true;
    rig_run_with_pings(3000);
    xrb->mute = false;
    xrb->pack.pack_mv = 0xBE00;
    rig_run(20);
    assert_string_equal(rig_payloads(0x33445), "940EA80E00BE0000 ");
    rig_clear();
    rig_stall(507);
    rig_run(13);
    assert_int_equal(rig_count(0x33445), 2);
    assert_int_equal(rig_last(0x33445)->time_ms % 20, 0);
}

TEST(an_esc_before_2_1_9_is_named_in_either_dialect)
{
    static const struct {
        const char *frame;
        bool is_old;
    } escs[] = {{"10343440#02010801EEFFC0DA", true},
                {"0B57ED0F#01090901EEFFC0DA", true},
                {"10343440#02010901EEFFC0DA", false},
                {"0B57ED0F#02070201EEFFC0DA", false}};

    for (size_t i = 0; i < sizeof escs / sizeof *escs; i++) {
        rig_reset(0);
        rig_start(rig_add(&boosted_xrb_profile));
        rig_inject(escs[i].frame);
        assert_int_equal(rig_logged("needs 2.1.9") && rig_logged("use srb"), escs[i].is_old);
    }
}

RUN_TESTS(CASE(it_opens_as_the_real_one_does),
          CASE(its_readings_equal_the_captured_bytes_at_the_true_periods),
          CASE(the_clock_gives_the_references_example_and_counts_up_when_unknown),
          CASE(readings_settle_then_standby_is_sent_and_braking_climbs),
          CASE(the_timer_falls_by_100_and_then_holds_the_ridden_constant),
          CASE(it_announces_until_a_late_esc_has_heard_it),
          CASE(an_esc_that_was_on_first_hears_eleven_rounds),
          CASE(it_answers_every_registration_call_at_once),
          CASE(a_restarted_esc_hears_it_all_again_even_with_swapped_frames),
          CASE(presses_are_counted_330_ms_after_the_last_release),
          CASE(a_short_hold_ends_with_its_own_code_and_no_count),
          CASE(a_long_hold_shuts_it_down_and_a_press_wakes_it),
          CASE(it_obeys_power_off_only_once_registered_and_wakes_for_a_fresh_esc),
          CASE(it_shuts_down_ten_minutes_after_the_last_ping_unless_told_not_to),
          CASE(a_charger_is_reported_wakes_it_and_ends_it),
          CASE(stale_values_keep_the_heartbeat_and_say_error),
          CASE(after_send_errors_or_a_stall_it_resumes_with_fresh_values_and_no_burst),
          CASE(an_esc_before_2_1_9_is_named_in_either_dialect))
