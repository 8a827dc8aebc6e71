#include "check.h"
#include "portable/service/transport/isotp.h"

#define IN "18DAB0F1#"

static struct isotp battery;
static struct service_message heard;
static const struct service_message long_reply = {
    0x40, 20, {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}};

static void start(uint8_t st_min_ms)
{
    isotp_start(&battery, SERVICE_REPLY_ID, SERVICE_REQUEST_ID, st_min_ms);
}

static bool take(const char *text, uint32_t now_ms)
{
    const struct boosted_frame frame = frame_from(text);

    return isotp_take(&battery, &frame, now_ms, &heard);
}

static void expect(const char *hex, uint32_t now_ms)
{
    struct boosted_frame frame;

    assert_string_equal(
        isotp_next_frame(&battery, now_ms, &frame) ? hex_of(frame.data, frame.len) : "", hex);
}

TEST(it_takes_only_well_formed_frames_of_its_peer)
{
    start(0);
    assert_false(take("18DAB0F2#0101", 0) || take(IN "00", 0) || take(IN "0201", 0) ||
                 take(IN "0801020304050607", 0) || take(IN "2101020304050607", 0) ||
                 take(IN "1007010203040506", 0) || take(IN "10090102", 0) || take(IN "300000", 0));
    expect("", 0);
    assert_true(take(IN "0200AB", 0));
    assert_string_equal(hex_of(heard.data, heard.len), "AB");
}

TEST(a_long_request_gets_flow_control_and_an_oversized_one_is_refused)
{
    start(2);
    take(IN "1009000102030405", 0);
    expect("300002CCCCCCCCCC", 0);
    assert_true(take(IN "21060708", 2));
    assert_string_equal(hex_of(heard.data, heard.len), "0102030405060708");
    take(IN "10FA000102030405", 4);
    expect("320002CCCCCCCCCC", 4);
    assert_false(isotp_is_busy(&battery));
}

TEST(a_lost_or_late_frame_drops_the_message)
{
    start(0);
    take(IN "100F000102030405", 0);
    assert_false(take(IN "220D0ECCCCCCCCCC", 0) || take(IN "21060708090A0B0C", 0) ||
                 take(IN "220D0E", 0));
    take(IN "1009000102030405", UINT32_MAX);
    assert_false(take(IN "21060708", ISOTP_TIMEOUT_MS));
    assert_int_equal(battery.dropped, 2);
}

TEST(it_keeps_to_the_peers_block_and_gap)
{
    start(0);
    assert_true(isotp_send(&battery, &long_reply, 0));
    assert_false(isotp_send(&battery, &long_reply, 0));
    expect("1015400102030405", 0);
    take(IN "310000", 900);
    expect("", 1500);
    take(IN "300205", 1500);
    expect("21060708090A0B0C", 1500);
    expect("", 1505);
    expect("2200000000000000", 1506);
    expect("", 1600);
    take(IN "300000", 1600);
    expect("2300CCCCCCCCCCCC", 1600);
    assert_false(isotp_is_busy(&battery));
}

TEST(no_peer_can_hold_the_sender)
{
    start(0);
    isotp_send(&battery, &long_reply, 0);
    expect("1015400102030405", 0);
    assert_true(isotp_send(&battery, &long_reply, ISOTP_TIMEOUT_MS + 1));
    expect("1015400102030405", 1001);
    for (int wait = 0; wait < 9; wait++) {
        take(IN "310000", 1001);
    }
    assert_false(isotp_is_busy(&battery));
}

TEST(every_length_crosses_at_the_gap)
{
    struct service_message message = {SERVICE_PING};
    struct boosted_frame frame;
    struct isotp host;
    uint32_t now_ms = UINT32_MAX - 1000;
    uint64_t seed = 15;

    start(0);
    isotp_start(&host, SERVICE_REQUEST_ID, SERVICE_REPLY_ID, 1);
    for (size_t i = 0; i < sizeof message.data; i++) {
        message.data[i] = (uint8_t)random_next(&seed);
    }
    for (message.len = 0; message.len <= SERVICE_MAX_DATA; message.len++) {
        unsigned whole = 0;

        for (isotp_send(&host, &message, now_ms); isotp_is_busy(&host); now_ms++) {
            assert_true(isotp_next_frame(&host, now_ms, &frame));
            whole += isotp_take(&battery, &frame, now_ms, &heard);
            if (isotp_next_frame(&battery, now_ms, &frame)) {
                isotp_take(&host, &frame, now_ms, &heard);
            }
            assert_false(isotp_next_frame(&host, now_ms, &frame));
        }
        assert_int_equal(whole, 1);
        assert_memory_equal(&heard, &message, 2U + message.len);
    }
}

RUN_TESTS(CASE(it_takes_only_well_formed_frames_of_its_peer),
          CASE(a_long_request_gets_flow_control_and_an_oversized_one_is_refused),
          CASE(a_lost_or_late_frame_drops_the_message), CASE(it_keeps_to_the_peers_block_and_gap),
          CASE(no_peer_can_hold_the_sender), CASE(every_length_crosses_at_the_gap))
