/* Delay, bytes and fairness where the simulated network is sparse, bursty, thin or flooded. */
#include "network.h"

#define JITTERY .delay_us = 3000, .jitter_us = 4000, .shared = true
#define CLEAN_BYTES 57 /* a header, a tag and one extended frame */
#define SEEDS 5

static struct end *const a = &ends[0];
static struct end *const b = &ends[1];

static void connect_both(uint64_t seed)
{
    network_reset(&native_wire, seed, 1010 * US_PER_MS); /* the age is good to half a round trip */
    a->impairments = b->impairments = (struct impairments){JITTERY};
    network_start(a);
    network_start(b);
    network_run(2000);
    a->bytes = a->datagrams = 0;
    a->slow_every = b->slow_every = 2;
}

/* The impairments start with the frames. Returns the most bytes that a frame took. */
static uint64_t cross(int64_t rate_hz, struct impairments impairments, int64_t max_p99_ms)
{
    uint64_t max_bytes = 0;

    for (uint64_t seed = 1; seed <= SEEDS; seed++) {
        connect_both(seed);
        a->frame_interval_us = b->frame_interval_us = 1000000 / rate_hz;
        a->impairments = b->impairments = impairments;
        network_run(rate_hz < 100 ? 20000 : 6000);
        const uint64_t bytes = a->bytes / a->offered;
        const uint64_t datagrams = a->datagrams;
        network_settle();
        print_message("%4ld/s: p99 %.1f ms, %lu bytes and %.2f datagrams a frame\n", (long)rate_hz,
                      (double)network_p99_us() / US_PER_MS, (unsigned long)bytes,
                      (double)datagrams / (double)a->offered);
        assert_int_equal(a->delivered + b->delivered, a->offered + b->offered);
        assert_int_equal(a->out_of_order + b->out_of_order + losses_of(a) + losses_of(b), 0);
        assert_in_range(network_p99_us(), 0, max_p99_ms * US_PER_MS);
        max_bytes = bytes > max_bytes ? bytes : max_bytes;
    }
    return max_bytes;
}

TEST(jitter_alone_brings_no_copies)
{
    assert_in_range(cross(500, (struct impairments){JITTERY}, 8), CLEAN_BYTES, CLEAN_BYTES + 1);
    assert_in_range(cross(1900, (struct impairments){JITTERY}, 8), CLEAN_BYTES, CLEAN_BYTES + 1);
}

TEST(even_loss_costs_a_few_milliseconds)
{
    cross(500, (struct impairments){.loss = 50, JITTERY}, 9);
    cross(500, (struct impairments){.loss = 200, JITTERY}, 10);
    cross(500, (struct impairments){.loss = 500, JITTERY}, 14);
}

TEST(a_lone_frame_is_copied_on_a_timer)
{
    cross(20, (struct impairments){.loss = 200, JITTERY}, 10);
}

TEST(copies_outlast_a_burst)
{
    cross(500, (struct impairments){.loss = 10, .into_bad = 20, .out_of_bad = 100, JITTERY}, 22);
}

TEST(on_a_thin_link_frames_share_datagrams_and_copies_give_way)
{
    assert_in_range(cross(1900, (struct impairments){.us_per_byte = 8, JITTERY}, 120), 15, 26);
    assert_in_range(cross(1900, (struct impairments){.loss = 50, .us_per_byte = 8, JITTERY}, 300),
                    15, 30);
}

TEST(copies_end_when_the_loss_does)
{
    connect_both(1);
    a->frame_interval_us = 2000;
    a->impairments.loss = b->impairments.loss = 200;
    network_run(2000);
    a->impairments.loss = b->impairments.loss = 0;
    network_run(11000);
    const uint64_t repeated = a->wire->counts.repeated;
    network_run(2000);
    assert_true(repeated > 0);
    assert_in_range(a->wire->counts.repeated - repeated, 0, 150); /* jitter brings some resends */
}

static void flood(unsigned flood_hz, int64_t bus_interval_us, int64_t us_per_byte)
{
    for (uint64_t seed = 1; seed <= SEEDS; seed++) {
        connect_both(seed);
        a->slow_every = flood_hz / 10 + 1;
        a->frame_interval_us = 100000 / a->slow_every;
        a->impairments.us_per_byte = us_per_byte;
        a->impairments.shared = b->impairments.shared = false;
        b->bus_interval_us = bus_interval_us;
        network_run(10000);
        a->frame_interval_us = 0;
        network_run(3000);
        const uint64_t slow = (a->offered + a->slow_every - 1) / a->slow_every;
        print_message("%u/s: %lu of %lu slow frames, %lu of %lu in all\n", flood_hz,
                      (unsigned long)b->slow_delivered, (unsigned long)slow,
                      (unsigned long)b->delivered, (unsigned long)a->offered);
        assert_in_range(b->slow_delivered, slow - 3, slow);
        assert_true(b->delivered < a->offered * 3 / 4 && b->delivered > 600);
        assert_int_equal(b->delivered + losses_of(a) + losses_of(b), a->offered);
        assert_int_equal(b->out_of_order + b->late + b->wire->held + a->wire->queued, 0);
    }
}

TEST(a_flood_into_a_slow_bus_spares_a_slow_identifier)
{
    flood(250, 14000, 0);
    flood(1900, 14000, 0);
    flood(7600, 2000, 0);
}

TEST(a_flood_into_a_thin_link_spares_a_slow_identifier)
{
    flood(1900, 0, 80); /* 100 kbit/s */
    flood(1000, 0, 125);
    flood(500, 0, 250);
    flood(7600, 0, 16);
}

/* The delay cannot climb, so only the losses show that the link is full. */
TEST(a_flood_into_a_short_buffer_spares_most_of_a_slow_identifier)
{
    for (uint64_t seed = 1; seed <= SEEDS; seed++) {
        connect_both(seed);
        a->slow_every = 251;
        a->frame_interval_us = 400;
        a->impairments = (struct impairments){
            .delay_us = 5000, .us_per_byte = 31, .buffer_us = 50000 * (int64_t)seed};
        b->impairments.shared = false;
        network_run(20000);
        network_settle();
        assert_in_range(b->slow_delivered, 188, 200);
        assert_in_range(b->delivered, 38000, 42500); /* the link carries 2,000 a second */
    }
}

TEST(a_burst_or_an_outage_that_fits_loses_nothing)
{
    connect_both(1);
    a->frame_interval_us = 2000;
    b->bus_interval_us = 6000;
    network_run(200);
    b->bus_interval_us = 500;
    for (int64_t outage_ms = 100; outage_ms <= 700; outage_ms += 100) {
        network_run(2000);
        b->bus_free_us += outage_ms * US_PER_MS;
        network_run(2000);
        a->impairments.loss = 1000;
        network_run(outage_ms);
        a->impairments.loss = 0;
    }
    network_settle();
    assert_int_equal(b->delivered, a->offered);
}

RUN_TESTS(CASE(jitter_alone_brings_no_copies), CASE(even_loss_costs_a_few_milliseconds),
          CASE(a_lone_frame_is_copied_on_a_timer), CASE(copies_outlast_a_burst),
          CASE(on_a_thin_link_frames_share_datagrams_and_copies_give_way),
          CASE(copies_end_when_the_loss_does),
          CASE(a_flood_into_a_slow_bus_spares_a_slow_identifier),
          CASE(a_flood_into_a_thin_link_spares_a_slow_identifier),
          CASE(a_flood_into_a_short_buffer_spares_most_of_a_slow_identifier),
          CASE(a_burst_or_an_outage_that_fits_loses_nothing))
