/* Expected bytes are the examples in BoostedBreak's table and BeamBreak's notes. */
#include "boosted/battery.h"
#include "rig.h"

static struct node *start_srb(enum boosted_dialect dialect)
{
    rig_reset(0);
    struct node *srb = rig_add(&boosted_srb_profile);

    ((struct boosted_battery_config *)srb->config)->dialect = (uint8_t)dialect;
    srb->pack.lowest_cell_mv = 3317;
    srb->pack.highest_cell_mv = 3328;
    srb->pack.pack_mv = 39885;
    srb->pack.remaining_mah = 2258;
    srb->pack.soc_percent = 90;
    return rig_start(srb);
}

TEST(the_early_dialect_sends_the_published_frames)
{
    start_srb(BOOSTED_DIALECT_EARLY);
    rig_run(5000);
    assert_string_equal(rig_payloads(0x0B57ED00), "0104013366343531 ");
    assert_string_equal(rig_payloads(0x0B57ED01), "EEFFC000F78A0101 ");
    assert_string_equal(rig_payloads(0x0B57ED03), "D20FCA080C000000 ");
    assert_payload(rig_nth(0x0B57ED02, 0), "0000C40900000000");
    assert_payload(rig_nth(0x0B57ED10, 0), "F50C000DCD9B0000");
    assert_payload(rig_nth(0x0B57ED14, 0), "D208C4095A000500");
    assert_payload(rig_last(0x0B57ED15), "0000000000007F00");
    assert_periodic(0x0B57ED02, 8, 250);
    assert_periodic(0x0B57ED10, 8, 250);
    assert_periodic(0x0B57ED14, 8, 250);
    assert_periodic(0x0B57ED15, 8, 100);
    assert_periodic(0x0B57ED11, 8, 2000);
    assert_periodic(0x0B57EDC2, 8, 1000);
}

TEST(the_early_dialect_greets_an_esc_pairs_and_powers_off)
{
    struct node *srb = start_srb(BOOSTED_DIALECT_EARLY);

    rig_run(2000);
    rig_clear();
    rig_inject("0B57ED0F#02070201EEFFC0DA");
    assert_int_equal(rig_count(0x0B57ED00), 1);
    rig_press(srb, 2);
    rig_run(500);
    rig_press(srb, 5);
    rig_run(500);
    assert_string_equal(rig_payloads(0x0B57EDC0), "0200000000000000 050E000000000000 ");
    rig_inject("0B57EDC1#D007000001000000");
    assert_string_equal(rig_status(srb, "pairing"), "yes");
    assert_string_equal(rig_status(srb, "button_light"), "breathing_blue");
    rig_inject("0B57ED1F#0200000000000000");
    rig_run(400);
    rig_clear();
    rig_run(2000);
    assert_int_equal(rig_count(0x0B57ED02) + rig_count(0x0B57ED15), 0);
}

TEST(the_late_dialect_has_the_xrbs_headers_without_its_own_messages)
{
    start_srb(BOOSTED_DIALECT_LATE);
    rig_run_with_pings(3000);
    rig_inject("10343162#010C00");
    assert_payload(rig_last(0x33440), "0106033366343531");
    assert_memory_equal(rig_last(0x33448)->frame.data, "\x50\xC3\0\0", 4);
    assert_payload(rig_last(0x33443), "D20FCA080C000000");
    assert_payload(rig_last(0x33442), "0000C40900000000");
    assert_periodic(0x33445, 8, 20);
    assert_periodic(0x33449, 8, 250);
    assert_int_equal(rig_count(0x33417) + rig_count(0x23417) + rig_count(0x25415), 0);
}

TEST(the_late_dialect_has_its_own_button_codes_and_obeys_without_registering)
{
    struct node *srb = start_srb(BOOSTED_DIALECT_LATE);

    rig_button(srb, true);
    rig_run(1700);
    rig_button(srb, false);
    assert_string_equal(rig_payloads(0x3344C),
                        "0600000000000000 0700000000000000 0800000000000000 0B00000000000000 ");
    rig_press(srb, 5);
    rig_run(400);
    assert_payload(rig_last(0x3344C), "0500000000000000");
    rig_inject("103B31A0#001504");
    assert_payload(rig_last(0x3344C), "050E000000000000");
    rig_inject("103434B0#0200000000000000");
    rig_run(400);
    assert_string_equal(rig_status(srb, "state"), "off");
}

TEST(a_managed_pack_reports_its_own_limit)
{
    start_srb(BOOSTED_DIALECT_LATE)->pack.origin = BOOSTED_PACK_LIVE;
    rig_run_with_pings(3000);
    assert_memory_equal(rig_last(0x33448)->frame.data, "\xB8\x88\0\0", 4);
}

RUN_TESTS(CASE(the_early_dialect_sends_the_published_frames),
          CASE(the_early_dialect_greets_an_esc_pairs_and_powers_off),
          CASE(the_late_dialect_has_the_xrbs_headers_without_its_own_messages),
          CASE(the_late_dialect_has_its_own_button_codes_and_obeys_without_registering),
          CASE(a_managed_pack_reports_its_own_limit))
