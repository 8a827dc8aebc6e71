/* The links, on a simulated network. */
#include "network.h"

#include <string.h>

#define MAX_AGE_US (1000 * US_PER_MS)
#define SLACK_US (10 * US_PER_MS) /* the age is an estimate, good to half a round trip */

static struct end *const a = &ends[0];
static struct end *const b = &ends[1];

static void connect_both(const struct wire_type *type, uint64_t seed, int64_t late_after_us)
{
    network_reset(type, seed, late_after_us);
    network_start(a);
    network_start(b);
    network_run(100);
    assert_true(a->wire->up && b->wire->up);
}

static void drive(int64_t rate_hz, struct impairments impairments)
{
    a->frame_interval_us = b->frame_interval_us = 1000000 / rate_hz;
    a->impairments = b->impairments = impairments;
}

static void assert_nothing_lost(void)
{
    network_settle();
    assert_true(a->offered > 0);
    assert_int_equal(b->delivered, a->offered);
    assert_int_equal(a->delivered, b->offered);
    assert_int_equal(a->out_of_order + b->out_of_order + losses_of(a) + losses_of(b), 0);
}

static void assert_each_arrived_or_was_counted(void)
{
    network_settle();
    /* A new session forgets which of the frames on their way had arrived, and counts them all. */
    assert_in_range(a->delivered + b->delivered + losses_of(a) + losses_of(b) - a->offered -
                        b->offered,
                    0, a->wire->counts.peer_restarts > 0 ? 256 : 0);
    assert_int_equal(a->out_of_order + b->out_of_order + a->late + b->late, 0);
}

TEST(a_lone_frame_leaves_at_once_and_a_clean_link_repeats_nothing)
{
    connect_both(&native_wire, 1, MAX_AGE_US);
    drive(1900, a->impairments);
    network_run(3000);
    assert_nothing_lost();
    assert_int_equal(b->worst_delay_us, 5 * US_PER_MS);
    assert_int_equal(a->wire->counts.repeated, 0);
    assert_int_equal(a->wire->round_trip_us, 10 * US_PER_MS);
}

TEST(repeats_repair_a_fifth_lost_without_a_round_trip)
{
    connect_both(&native_wire, 2, 15 * US_PER_MS);
    drive(500, (struct impairments){.loss = 200, .delay_us = 3000, .jitter_us = 4000});
    network_run(60000);
    assert_nothing_lost();
    assert_in_range(b->late, 0, b->delivered / 100);
    assert_in_range(a->bytes / a->offered, 50, 220);
}

TEST(a_million_frames_cross_the_worst_impairments_with_and_without_a_key)
{
    for (int keyed = 0; keyed <= 1; keyed++) {
        network_reset(&native_wire, 3, MAX_AGE_US);
        a->setup.has_key = b->setup.has_key = keyed;
        network_start(a);
        network_start(b);
        network_run(100);
        drive(4000, (struct impairments){500, 2, 50, 20, 2000, 10000});
        network_run(keyed ? 125000 : 20000); /* the 16-bit sequence wraps every 17 s */
        assert_nothing_lost();
        assert_true(a->offered + b->offered >= (keyed ? 1000000 : 160000));
        assert_true(b->verdicts[WIRE_FAILS_CHECK] > 0 && b->verdicts[WIRE_REPLAYED] > 0);
    }
}

TEST(sparse_frames_cross_a_link_that_loses_half)
{
    connect_both(&native_wire, 4, MAX_AGE_US);
    drive(2, (struct impairments){.loss = 500, .delay_us = 3000, .jitter_us = 4000});
    network_run(300000);
    assert_nothing_lost();
}

TEST(a_short_outage_loses_nothing)
{
    connect_both(&native_wire, 5, MAX_AGE_US);
    drive(1900, (struct impairments){.loss = 1000});
    network_run(500);
    drive(1900, (struct impairments){.delay_us = 5000});
    network_run(1000);
    assert_nothing_lost();
}

TEST(a_dead_link_is_left_alone_and_leaves_no_stale_burst)
{
    static const int64_t outages_ms[] = {1500, 5000, 30000};

    for (size_t i = 0; i < 3; i++) {
        connect_both(&native_wire, 6, MAX_AGE_US + SLACK_US);
        drive(500, a->impairments);
        network_run(1000);
        const uint64_t before = a->datagrams;
        drive(500, (struct impairments){.loss = 1000});
        network_run(outages_ms[i]);
        assert_int_equal(a->wire->up, outages_ms[i] < 2000);
        assert_in_range(a->datagrams - before, 1, 100 + (uint64_t)outages_ms[i] / 200);
        drive(500, (struct impairments){.delay_us = 5000});
        network_run(2000);
        assert_true(a->wire->up && b->wire->up && losses_of(a) > 0);
        assert_each_arrived_or_was_counted();
    }
}

TEST(frames_that_the_network_holds_back_never_reach_the_bus)
{
    connect_both(&native_wire, 7, MAX_AGE_US + SLACK_US);
    drive(500, a->impairments);
    a->impairments.delay_us = 1500 * US_PER_MS;
    network_run(5000);
    assert_int_equal(b->delivered, 0);
    assert_true(b->verdicts[WIRE_TOO_LATE] > 0);
    assert_each_arrived_or_was_counted();
}

TEST(every_frame_is_accounted_for_under_random_impairments)
{
    for (uint64_t seed = 1; seed <= 30; seed++) {
        uint64_t random_state = seed;

        connect_both(&native_wire, seed, MAX_AGE_US + SLACK_US);
        for (int spell = 0; spell < 12; spell++) {
            struct end *end = &ends[random_next(&random_state) % 2];

            end->frame_interval_us = 300 + random_next(&random_state) % 20000;
            end->bus_interval_us = random_next(&random_state) % 4 == 0 ? 3000 : 0;
            end->impairments = (struct impairments){
                random_next(&random_state) % 5 == 0 ? 1000 : random_next(&random_state) % 500,
                3,
                30,
                10,
                5000,
                random_next(&random_state) % 8 == 0 ? 1500000 : 8000};
            network_run(random_next(&random_state) % 2500);
        }
        assert_each_arrived_or_was_counted();
    }
}

TEST(either_end_may_start_first_and_restart_at_any_moment)
{
    for (uint64_t seed = 1; seed <= 60; seed++) {
        uint64_t random_state = seed;

        network_reset(&native_wire, seed, MAX_AGE_US + 3 * SLACK_US);
        a->setup.has_key = b->setup.has_key = seed % 3;
        drive(200, (struct impairments){200, 0, 100, 0, 1000, 30000});
        for (int life = 0; life < 10; life++) {
            network_start(&ends[(seed + (uint64_t)life / 2) % 2]);
            network_run(random_next(&random_state) % (life % 2 ? 60 : 1500));
        }
        network_run(6000);
        const uint64_t lost = losses_of(a) + losses_of(b);
        const uint64_t delivered = b->delivered;
        network_run(2000);
        network_settle();
        assert_int_equal(losses_of(a) + losses_of(b), lost);
        assert_true(b->delivered >= delivered + 400);
        assert_int_equal(a->out_of_order + b->out_of_order + a->late + b->late, 0);
    }
}

TEST(after_a_long_silence_a_new_session_begins)
{
    connect_both(&native_wire, 8, MAX_AGE_US);
    a->impairments.loss = b->impairments.loss = 1000;
    network_run(80 * 60 * 1000); /* longer than the clock on the wire can count */
    drive(100, (struct impairments){.delay_us = 5000});
    network_run(3000);
    assert_nothing_lost();
}

TEST(a_slow_bus_pushes_back)
{
    connect_both(&native_wire, 9, 60 * MAX_AGE_US);
    a->wire->setup.max_age_us = b->wire->setup.max_age_us = 60 * MAX_AGE_US;
    b->bus_interval_us = 1000;
    a->frame_interval_us = 200;
    network_run(1500);
    assert_in_range(b->wire->held, 5900, 6000);
    network_run(1500);
    assert_in_range(a->wire->queued, 3700, 3900);
    network_run(1500);
    assert_true(a->wire->counts.overflowed > 0);
    assert_in_range(b->wire->counts.duplicates_ignored, 0, 0);
    b->bus_interval_us = 0;
    assert_each_arrived_or_was_counted();
}

TEST(on_a_narrow_link_frames_share_datagrams)
{
    connect_both(&native_wire, 10, MAX_AGE_US);
    drive(1900, (struct impairments){.delay_us = 5000, .us_per_byte = 20}); /* 400 kbit/s */
    network_run(20000);
    assert_nothing_lost();
    assert_in_range(a->bytes / a->offered, 15, 25);
    assert_in_range(b->worst_delay_us, 0, 500 * US_PER_MS);
}

static struct recording {
    const struct end *from;
    size_t size;
    uint8_t bytes[WIRE_MAX_DATAGRAM];
} recordings[400];
static size_t recorded;

static void record(const struct end *from, const struct datagram *datagram)
{
    if (recorded < sizeof recordings / sizeof recordings[0]) {
        recordings[recorded] = (struct recording){from, datagram->size};
        memcpy(recordings[recorded++].bytes, datagram->bytes, datagram->size);
    }
}

static void replay_everything_to_both(void)
{
    const uint64_t restarts = a->wire->counts.peer_restarts + b->wire->counts.peer_restarts;

    for (size_t i = 0; i < 2 * recorded; i++) {
        const struct recording *each = &recordings[i / 2];

        assert_int_not_equal(
            network_inject(&ends[i % 2], &(struct datagram){each->bytes, each->size}),
            WIRE_PROVES_PEER);
        network_run(1);
    }
    network_run(1000);
    assert_int_equal(a->wire->counts.peer_restarts + b->wire->counts.peer_restarts, restarts);
}

TEST(a_replayed_or_reflected_datagram_never_reaches_the_bus_even_after_restarts)
{
    network_reset(&native_wire, 11, MAX_AGE_US);
    recorded = 0;
    network_tap = record;
    network_start(a);
    network_start(b);
    drive(100, a->impairments);
    network_run(500);
    network_tap = NULL;
    network_settle();
    const uint64_t delivered = a->delivered + b->delivered;

    replay_everything_to_both();
    for (int restarts = 0; restarts < 2; restarts++) {
        network_start(&ends[restarts]);
        network_run(100);
        replay_everything_to_both();
    }
    assert_true(recorded > 100 && a->wire->up && b->wire->up);
    assert_int_equal(a->delivered + b->delivered, delivered);
}

TEST(no_bit_can_be_changed_and_no_frame_shows_through)
{
    const struct boosted_frame secret = frame_from("123#5345435245542121");

    connect_both(&native_wire, 12, MAX_AGE_US);
    recorded = 0;
    network_tap = record;
    a->impairments.loss = 1000;
    wire_offer(a->wire, &secret, a->clock_offset_us + 100 * US_PER_MS);
    a->next_poll_us = 0;
    network_run(1);
    assert_int_equal(recorded, 1);
    struct recording *forgery = recordings;
    assert_null(memmem(forgery->bytes, forgery->size, secret.data, 4));
    for (size_t bit = 0; bit < 8 * forgery->size; bit++) {
        forgery->bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
        assert_true(network_inject(b, &(struct datagram){forgery->bytes, forgery->size}) >=
                    WIRE_MALFORMED);
        forgery->bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
    }
}

TEST(both_ends_learn_of_a_key_mismatch)
{
    for (int keyed = 0; keyed <= 1; keyed++) {
        network_reset(&native_wire, 13, MAX_AGE_US);
        b->setup.key[31] = 1;
        b->setup.has_key = keyed;
        network_start(a);
        network_start(b);
        network_run(5000);
        assert_false(a->wire->up || b->wire->up);
        assert_in_range(a->verdicts[keyed ? WIRE_WRONG_KEY : WIRE_WRONG_SECURITY], 10, 100);
        assert_in_range(b->verdicts[keyed ? WIRE_WRONG_KEY : WIRE_WRONG_SECURITY], 10, 100);
    }
    assert_int_equal(network_inject(a, &(struct datagram){(const uint8_t *)"\xB5\x23", 2}),
                     WIRE_WRONG_VERSION);
}

TEST(pyboard_carries_both_ways_at_once_and_repairs_losses)
{
    connect_both(&pyboard_wire, 14, MAX_AGE_US);
    drive(1000, (struct impairments){.delay_us = 300});
    network_run(10000);
    assert_nothing_lost();
    drive(20, (struct impairments){.loss = 30, .delay_us = 300});
    network_run(60000);
    assert_nothing_lost();
    a->impairments.loss = 1000;
    network_run(1600);
    assert_true(a->wire->up && !b->wire->up);
}

RUN_TESTS(CASE(a_lone_frame_leaves_at_once_and_a_clean_link_repeats_nothing),
          CASE(repeats_repair_a_fifth_lost_without_a_round_trip),
          CASE(a_million_frames_cross_the_worst_impairments_with_and_without_a_key),
          CASE(sparse_frames_cross_a_link_that_loses_half), CASE(a_short_outage_loses_nothing),
          CASE(a_dead_link_is_left_alone_and_leaves_no_stale_burst),
          CASE(frames_that_the_network_holds_back_never_reach_the_bus),
          CASE(every_frame_is_accounted_for_under_random_impairments),
          CASE(either_end_may_start_first_and_restart_at_any_moment),
          CASE(after_a_long_silence_a_new_session_begins), CASE(a_slow_bus_pushes_back),
          CASE(on_a_narrow_link_frames_share_datagrams),
          CASE(a_replayed_or_reflected_datagram_never_reaches_the_bus_even_after_restarts),
          CASE(no_bit_can_be_changed_and_no_frame_shows_through),
          CASE(both_ends_learn_of_a_key_mismatch),
          CASE(pyboard_carries_both_ways_at_once_and_repairs_losses))
