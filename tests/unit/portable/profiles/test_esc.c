#include "boosted/battery.h"
#include "boosted/beams.h"
#include "boosted/esc.h"
#include "rig.h"

static struct node *esc;
static struct node *battery;

static struct boosted_esc_config *esc_config(void)
{
    return esc->config;
}

static void add_pair(enum boosted_battery_type type)
{
    rig_reset(0xFFFFE000);
    esc = rig_add(&boosted_esc_profile);
    battery = rig_add(type == BOOSTED_XRB ? &boosted_xrb_profile : &boosted_srb_profile);
    ((struct boosted_battery_config *)battery->config)->dialect = type == BOOSTED_LATE_SRB;
}

static void assert_no_findings(void)
{
    const struct boosted_findings none = {0};

    assert_memory_equal(&((struct boosted_esc *)esc->state)->judge.findings, &none, sizeof none);
}

TEST(it_starts_as_the_captured_esc_does)
{
    add_pair(BOOSTED_XRB);
    esc_config()->serial = 0x6A490B8A;
    rig_start(esc);
    rig_run(5000);
    assert_string_equal(rig_payloads(0x34316), "020600 010C00 ");
    assert_int_equal(rig_last(0x34316)->time_ms, 3200);
    assert_string_equal(rig_payloads(0x34344), "020303018A0B496A ");
    assert_string_equal(rig_payloads(0x3B31A), "000204 ");
    assert_payload(rig_last(0x3434B), "0000000000000000");
    assert_periodic(0x3434B, 8, 100);
    esc_config()->mode = BOOSTED_MODE_HYPER;
    rig_settings_changed(esc);
    assert_payload(rig_last(0x3B31A), "000404");
}

static void live_a_life(const char *name, enum boosted_battery_type type, bool esc_first)
{
    add_pair(type);
    rig_start(esc_first ? esc : battery);
    rig_run(5013);
    rig_start(esc_first ? battery : esc);
    rig_run(10000);
    assert_string_equal(rig_status(esc, "battery"), name);
    assert_string_equal(rig_status(esc, "registered"), type == BOOSTED_XRB ? "yes" : "no");

    rig_press(battery, 5);
    rig_run(5000);
    assert_string_equal(rig_status(battery, "pairing"), "yes");
    rig_run(30000);
    assert_string_equal(rig_status(battery, "pairing"), "no");
    assert_false(rig_logged("warning"));

    esc_config()->power = false;
    rig_settings_changed(esc);
    rig_run(3000);
    assert_string_equal(rig_status(battery, "state"), "off");
    assert_string_equal(rig_status(esc, "state"), "off");
    esc_config()->power = true;
    rig_settings_changed(esc);
    rig_run(10000);
    assert_string_equal(rig_status(battery, "state"), "on");
    assert_string_equal(rig_status(esc, "registered"), type == BOOSTED_XRB ? "yes" : "no");
    assert_no_findings();
}

TEST(it_lives_with_all_three_batteries_in_either_order)
{
    for (int esc_first = 0; esc_first <= 1; esc_first++) {
        live_a_life("xrb", BOOSTED_XRB, esc_first);
        live_a_life("srb_early", BOOSTED_EARLY_SRB, esc_first);
        live_a_life("srb_late", BOOSTED_LATE_SRB, esc_first);
    }
}

TEST(it_speaks_the_early_dialect_as_published)
{
    add_pair(BOOSTED_EARLY_SRB);
    esc_config()->battery = BOOSTED_EARLY_SRB;
    esc_config()->version[1] = 7;
    esc_config()->version[2] = 2;
    rig_start(esc);
    rig_inject("0B57EDC0#050E000000000000");
    rig_run(500);
    assert_string_equal(rig_payloads(0x0B57ED0F), "02070201EEFFC0DA ");
    assert_string_equal(rig_payloads(0x0B57EDC1), "D007000001000000 ");
    assert_periodic(0x0B57ED1F, 8, 100);
    assert_int_equal(rig_count(0x34316), 0);
}

TEST(a_battery_switched_off_and_on_by_its_button_registers_again)
{
    add_pair(BOOSTED_XRB);
    rig_start(esc);
    rig_start(battery);
    rig_run(5000);
    rig_button(battery, true);
    rig_run(2500);
    rig_button(battery, false);
    rig_run(300);
    rig_press(battery, 1);
    rig_run(5000);
    assert_int_equal(rig_count(0x25415), 2);
    assert_no_findings();
}

TEST(it_reports_a_bad_length_a_late_period_and_a_gap)
{
    add_pair(BOOSTED_XRB);
    rig_start(esc);
    rig_inject("10334450#940EA80E60BE0000");
    rig_run(20);
    rig_inject("10334451#940EA80E60BE00");
    rig_run(25);
    rig_inject("10334452#940EA80E60BE0000");
    rig_inject("1033447B#A8FFFFFFAAFFFFFF");
    assert_true(rig_logged("warning: voltages has a length of 7, not 8"));
    assert_true(rig_logged("warning: voltages is late: 45 ms since the last, not 20"));
    assert_true(rig_logged("warning: current follows a counter gap"));
    assert_string_equal(rig_status(esc, "bad_lengths"), "1");
    assert_string_equal(rig_status(esc, "late_periods"), "1");
    assert_string_not_equal(rig_status(esc, "counter_gaps"), "0");
}

TEST(it_reports_each_missing_message_once)
{
    add_pair(BOOSTED_XRB);
    rig_start(esc);
    for (int i = 0; i < 100; i++) {
        rig_inject("10334420#0000A20F00000000");
        rig_run(100);
    }
    assert_true(rig_logged("warning: voltages is missing"));
    assert_true(rig_logged("warning: power_limits is missing"));
    assert_true(rig_logged("warning: registration is missing"));
    assert_false(rig_logged("battery_ping is missing"));
    assert_string_equal(rig_status(esc, "missing_messages"), "9");
    rig_run(2000);
    assert_true(rig_logged("warning: the battery has gone quiet"));
}

TEST(a_light_registers_as_published_and_follows_its_own_address)
{
    rig_reset(0);
    struct node *light = rig_add(&boosted_beams_profile);

    *(struct boosted_beams_config *)light->config =
        (struct boosted_beams_config){0x1234, BOOSTED_TAIL_LIGHT};
    rig_start(light);
    rig_inject("10339200#FE00000000003713");
    rig_run(100);
    rig_inject("10393200#01");
    rig_run(1500);
    assert_string_equal(rig_payloads(0x33920), "FE00000000013412 ");
    rig_inject("10393201#000422FF00000000");
    assert_string_equal(rig_status(light, "state"), "off");
    rig_inject("10393202#0104226400000000");
    assert_string_equal(rig_status(light, "state"), "on");
    assert_string_equal(rig_status(light, "brightness"), "100");
    rig_inject("10393203#0104623300000000");
    assert_string_equal(rig_status(light, "state"), "blinking");
    assert_string_equal(rig_status(light, "brightness"), "100");
    rig_inject("10393204#0104423300000000");
    assert_string_equal(rig_status(light, "state"), "on");
    rig_inject("10393205#0104230000000000");
    assert_string_equal(rig_status(light, "state"), "off");
}

TEST(two_lights_find_their_addresses_whenever_the_esc_starts)
{
    for (uint64_t delay_ms = 0; delay_ms < 2200; delay_ms += 25) {
        rig_reset(0);
        struct node *head = rig_add(&boosted_beams_profile);
        struct node *tail = rig_add(&boosted_beams_profile);

        ((struct boosted_beams_config *)tail->config)->kind = BOOSTED_TAIL_LIGHT;
        rig_start(tail);
        rig_start(head);
        rig_run(delay_ms);
        rig_start(rig_add(&boosted_esc_profile));
        rig_run(4000);
        assert_string_equal(rig_status(head, "brightness"), "255");
        assert_string_equal(rig_status(tail, "brightness"), "51");
    }
}

static void check_nothing(const struct sent *sent)
{
    (void)sent; /* the rig itself fails on an invalid frame */
}

TEST(any_frame_of_any_length_is_safe_and_the_pair_recovers)
{
    uint64_t seed = 7;

    add_pair(BOOSTED_XRB);
    rig_start(esc);
    rig_start(battery);
    rig_start(rig_add(&boosted_beams_profile));
    struct node *srb = rig_start(rig_add(&boosted_srb_profile));
    rig_stream(check_nothing);
    for (int i = 0; i < 200000; i++) {
        const struct boosted_layout *row =
            &boosted_layouts[random_next(&seed) % BOOSTED_KIND_COUNT];
        const uint32_t dice = random_next(&seed);
        struct boosted_frame frame = random_frame(&seed);

        frame.id = dice & 1 ? row->early_id
                            : boosted_identifier(row->header, dice >> 1 & 3, (uint8_t)(dice >> 3));
        frame.flags = dice & 0x700 ? BOOSTED_FRAME_EXTENDED : (uint8_t)(dice >> 12);
        frame.len = dice & 0x700000 ? frame.len : (uint8_t)(dice >> 24);
        frame.data[0] &= dice & 0x800 ? 0x03 : 0xFF;
        rig_inject_frame(&frame);
        rig_run(dice >> 30);
    }
    srb->running = false;
    rig_start(esc);
    rig_run(10000);
    assert_string_equal(rig_status(esc, "registered"), "yes");
}

/* The commands are those of a capture in BeamBreak's notes. */
TEST(the_lights_get_a_real_escs_heartbeat_and_pairs)
{
    rig_reset(0);
    struct node *sender = rig_start(rig_add(&boosted_esc_profile));

    rig_inject("10339200#FE00000000003713");
    rig_run(600);
    ((struct boosted_esc_config *)sender->config)->lights = BOOSTED_LIGHTS_OFF;
    rig_settings_changed(sender);
    rig_run(100);
    assert_string_equal(rig_payloads(0x39320),
                        "00044200A8070000 000422FF00000000 FF06F4010000 FF06E8030000 "
                        "00044300A8070000 0004230000000000 ");
}

RUN_TESTS(CASE(it_starts_as_the_captured_esc_does),
          CASE(it_lives_with_all_three_batteries_in_either_order),
          CASE(it_speaks_the_early_dialect_as_published),
          CASE(a_battery_switched_off_and_on_by_its_button_registers_again),
          CASE(it_reports_a_bad_length_a_late_period_and_a_gap),
          CASE(it_reports_each_missing_message_once),
          CASE(a_light_registers_as_published_and_follows_its_own_address),
          CASE(two_lights_find_their_addresses_whenever_the_esc_starts),
          CASE(any_frame_of_any_length_is_safe_and_the_pair_recovers),
          CASE(the_lights_get_a_real_escs_heartbeat_and_pairs))
