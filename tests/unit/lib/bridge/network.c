#include "network.h"

#include "portable/core/bytes.h"

#include <string.h>

#define MAX_PACKETS 4096
#define BURST_LENGTH 20
#define SLOW_ID 0x200
#define FLOODING_ID 0x100
#define BUCKET_US 500

struct packet {
    int64_t due_us;
    struct end *to;
    unsigned port;
    size_t size;
    uint8_t bytes[WIRE_MAX_DATAGRAM];
};

struct end ends[2];
void (*network_tap)(const struct end *from, const struct datagram *datagram);

static const struct wire_type *wire_type;
static uint64_t random_state;
static int64_t now_us;
static int64_t late_us;
static struct packet packets[MAX_PACKETS];
static size_t packet_count;

static bool chance(unsigned thousandths)
{
    return random_next(&random_state) % 1000 < thousandths;
}

static struct end *other(const struct end *end)
{
    return &ends[end == ends];
}

static void launch(struct end *from, const struct datagram *datagram)
{
    const struct impairments *impairments = &from->impairments;
    struct packet *packet = &packets[packet_count];
    int64_t *free_us = &(impairments->shared ? ends : from)->queue_free_us;

    if (impairments->buffer_us > 0 && *free_us - now_us > impairments->buffer_us) {
        return;
    }
    if (packet_count == MAX_PACKETS) {
        fail_msg("the network is flooded");
    }
    packet_count++;
    *free_us =
        later(*free_us, now_us) +
        impairments->us_per_byte * (int64_t)(datagram->size + (impairments->shared ? 42 : 28));
    packet->due_us = *free_us + impairments->delay_us +
                     random_next(&random_state) % (impairments->jitter_us + 1);
    packet->to = other(from);
    packet->port = datagram->port;
    packet->size = datagram->size;
    memcpy(packet->bytes, datagram->bytes, datagram->size);
    if (chance(impairments->corruption)) {
        packet->bytes[random_next(&random_state) % datagram->size] ^=
            (uint8_t)(1U << random_next(&random_state) % 8);
    }
}

static bool send_datagram(void *context, const struct datagram *datagram)
{
    struct end *from = context;

    assert_in_range(datagram->size, 1, 1199);
    from->datagrams++;
    from->bytes += datagram->size;
    if (network_tap) {
        network_tap(from, datagram);
    }
    from->burst_left =
        chance(from->impairments.burst) ? BURST_LENGTH : from->burst_left - (from->burst_left > 0);
    bool *is_bad = &(from->impairments.shared ? ends : from)->is_bad;
    *is_bad = from->impairments.into_bad > 0 && (*is_bad ? !chance(from->impairments.out_of_bad)
                                                         : chance(from->impairments.into_bad));
    if (from->burst_left == 0 && !*is_bad && !chance(from->impairments.loss)) {
        launch(from, datagram);
        if (chance(from->impairments.doubling)) {
            launch(from, datagram);
        }
    }
    return true;
}

static bool has_room(void *context)
{
    return ((struct end *)context)->bus_free_us <= now_us;
}

static struct boosted_frame frame_numbered(const struct end *from, uint64_t number,
                                           uint32_t born_us)
{
    struct boosted_frame frame = {(uint32_t)(number * 2654435761U) >> 3, BOOSTED_FRAME_EXTENDED, 8};

    if (from->slow_every > 0) {
        frame.id = number % from->slow_every == 0 ? SLOW_ID : FLOODING_ID;
    } else if (number % 50 == 0 && wire_type->carries_fd) {
        frame.flags |= BOOSTED_FRAME_FD | BOOSTED_FRAME_BRS;
        frame.len = BOOSTED_FD_MAX_LEN;
        memset(frame.data, (int)(number & 0xFF), frame.len);
    }
    store_le(store_le(frame.data, (uint32_t)number, 4), (uint32_t)born_us, 4);
    return frame;
}

static void deliver(void *context, const struct boosted_frame *frame, int64_t expires_us)
{
    struct end *end = context;
    const uint64_t number = load_le(frame->data, 4);
    const uint32_t born_us = load_le(frame->data + 4, 4);
    const struct boosted_frame expected = frame_numbered(other(end), number, born_us);
    const int64_t delay_us = (uint32_t)now_us - born_us;

    (void)expires_us;
    if (!boosted_frame_equal(frame, &expected)) {
        fail_msg("a frame was damaged");
    }
    end->delivered++;
    end->slow_delivered += frame->id == SLOW_ID;
    end->delays[earlier(delay_us / BUCKET_US, DELAY_BUCKETS - 1)]++;
    end->out_of_order += number < end->next_number;
    end->next_number = number + 1;
    end->late += delay_us > late_us;
    end->worst_delay_us = delay_us > end->worst_delay_us ? delay_us : end->worst_delay_us;
    end->bus_free_us = now_us + end->bus_interval_us;
}

void network_reset(const struct wire_type *type, uint64_t seed, int64_t late_after_us)
{
    for (struct end *end = ends; end < ends + 2; end++) {
        wire_free(end->wire);
        *end = (struct end){
            .setup = {end, send_datagram, has_room, deliver, 1000 * US_PER_MS, true,
                      "a key that both ends have"},
            .impairments.delay_us = 5 * US_PER_MS,
            /* The clocks differ, and the low 32 bits of each wrap within the first seconds. */
            .clock_offset_us = (end == ends ? INT64_C(1) << 32 : INT64_C(7) << 32) -
                               (end == ends ? 3000000 : 4500000),
        };
    }
    wire_type = type;
    random_state = seed;
    late_us = late_after_us;
    now_us = 0;
    packet_count = 0;
    network_tap = NULL;
}

int64_t network_p99_us(void)
{
    uint64_t left = (ends[0].delivered + ends[1].delivered) * 99 / 100;
    size_t bucket = 0;

    for (; ends[0].delays[bucket] + ends[1].delays[bucket] < left; bucket++) {
        left -= ends[0].delays[bucket] + ends[1].delays[bucket];
    }
    return (int64_t)(bucket + 1) * BUCKET_US;
}

uint64_t losses_of(const struct end *end)
{
    const struct wire_counts *now = end->wire ? &end->wire->counts : &(struct wire_counts){0};

    return end->past.expired + now->expired + now->overflowed + now->unconfirmed + now->unsupported;
}

void network_stop(struct end *end)
{
    end->past.expired = losses_of(end);
    wire_free(end->wire);
    end->wire = NULL;
}

void network_start(struct end *end)
{
    network_stop(end);
    store_le(store_le(end->setup.seed, random_next(&random_state), 4), random_next(&random_state),
             4);
    end->wire = wire_new(wire_type, &end->setup, now_us + end->clock_offset_us);
    end->next_poll_us = now_us;
}

enum wire_verdict network_inject(struct end *to, const struct datagram *datagram)
{
    struct datagram arrived = *datagram;

    arrived.arrived_us = now_us + to->clock_offset_us;
    const enum wire_verdict verdict = wire_type->receive(to->wire, &arrived, arrived.arrived_us);
    to->verdicts[verdict]++;
    to->next_poll_us = now_us;
    return verdict;
}

/* Returns when the next packet is due. */
static int64_t land_packets(void)
{
    int64_t next_us = WIRE_NEVER;

    for (size_t i = 0; i < packet_count;) {
        if (packets[i].due_us > now_us) {
            next_us = earlier(next_us, packets[i++].due_us);
            continue;
        }
        const struct packet packet = packets[i];
        packets[i] = packets[--packet_count];
        if (packet.to->wire) {
            network_inject(packet.to, &(struct datagram){packet.bytes, packet.size, packet.port});
        }
    }
    return next_us;
}

/* Returns when it next has something to do. */
static int64_t run_end(struct end *end)
{
    if (!end->wire) {
        return WIRE_NEVER;
    }
    if (end->frame_interval_us > 0 && now_us >= end->next_frame_us) {
        const struct boosted_frame frame = frame_numbered(end, end->offered++, (uint32_t)now_us);

        wire_offer(end->wire, &frame, now_us + end->clock_offset_us);
        end->next_frame_us = now_us + end->frame_interval_us;
        end->next_poll_us = now_us;
    }
    if (now_us >= end->next_poll_us || now_us == end->bus_free_us) {
        end->next_poll_us =
            wire_type->poll(end->wire, now_us + end->clock_offset_us) - end->clock_offset_us;
        assert_true(end->next_poll_us > now_us);
    }
    return earlier(
        earlier(end->next_poll_us, end->bus_free_us > now_us ? end->bus_free_us : WIRE_NEVER),
        end->frame_interval_us > 0 ? end->next_frame_us : WIRE_NEVER);
}

void network_run(int64_t duration_ms)
{
    const int64_t until_us = now_us + duration_ms * US_PER_MS;

    while (now_us < until_us) {
        int64_t next_us = earlier(until_us, land_packets());
        const size_t waiting = packet_count;

        next_us = earlier(next_us, run_end(&ends[0]));
        next_us = earlier(next_us, run_end(&ends[1]));
        for (size_t i = waiting; i < packet_count; i++) {
            next_us = earlier(next_us, packets[i].due_us);
        }
        now_us = next_us;
    }
}

void network_settle(void)
{
    for (struct end *end = ends; end < ends + 2; end++) {
        end->frame_interval_us = 0;
        end->impairments = (struct impairments){.delay_us = 5 * US_PER_MS};
    }
    network_run(10000);
}
