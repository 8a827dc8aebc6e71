#include "run.h"

#include "lib/bridge/wire.h"
#include "portable/core/bytes.h"
#include "tcp.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SETTLING_US (6 * SECOND) /* of a sound link at the end, so that the counts are final */
#define MIN_FRAME_GAP_US 130     /* a bus carries one frame at a time */
#define TELL_EVERY_US (500 * MS)

struct run;

struct end {
    struct run *run;
    unsigned way; /* in which it sends */
    struct wire *wire;
    int64_t clock_offset_us;
    int64_t poll_us;
    struct random random;
    int64_t next_frame_us;
    int64_t transfer_ends_us;
    uint32_t next_expected;
    int64_t worst_delay_us; /* since the last line of the story */
    struct tcp tcp;
};

struct run {
    const struct scenario *scenario;
    struct outcome *outcome;
    struct link link;
    struct end ends[2];
    int64_t now_us;
};

static void *allocate(size_t size)
{
    void *memory = malloc(size);

    if (!memory) {
        abort();
    }
    return memory;
}

static bool send_datagram(void *context, const struct datagram *datagram)
{
    const struct end *end = context;
    struct way_outcome *outcome = &end->run->outcome->ways[end->way];
    struct packet *packet = allocate(sizeof *packet + datagram->size);

    *packet = (struct packet){
        .kind = PACKET_BRIDGE, .way = end->way, .size = (unsigned)datagram->size + IP_UDP_BYTES};
    memcpy(packet->bytes, datagram->bytes, datagram->size);
    outcome->datagrams++;
    outcome->bytes += packet->size;
    link_send(&end->run->link, packet, end->run->now_us);
    return true;
}

static bool has_room(void *context)
{
    (void)context;
    return true;
}

static void deliver(void *context, const struct boosted_frame *frame, int64_t expires_us)
{
    struct end *end = context;
    struct way_outcome *outcome = &end->run->outcome->ways[!end->way];
    const uint32_t number = load_le(frame->data, 4);

    (void)expires_us;
    if (number >= outcome->offered || load_le(frame->data + 4, 4) != ~number) {
        outcome->disordered++;
        return;
    }
    outcome->disordered += number < end->next_expected;
    end->next_expected = number + 1;
    outcome->delivered++;
    outcome->fates[number].arrived_us = end->run->now_us;
    end->worst_delay_us =
        later(end->worst_delay_us, end->run->now_us - outcome->fates[number].born_us);
}

static int64_t next_frame_us(struct end *end, const struct way *way, int64_t now_us)
{
    double gap_us = SECOND / way->frames_hz;

    if (way->rhythm == RHYTHM_RANDOM) {
        gap_us = MIN_FRAME_GAP_US -
                 (gap_us - MIN_FRAME_GAP_US) * log(random_between(&end->random, 1e-9, 1));
    } else if (way->rhythm == RHYTHM_TRANSFERS && now_us >= end->transfer_ends_us) {
        gap_us += random_between(&end->random, 0, 2 * SECOND);
        end->transfer_ends_us =
            now_us + (int64_t)(gap_us + random_between(&end->random, 50 * MS, 2 * SECOND));
    }
    return now_us + (int64_t)gap_us + 1;
}

static void offer_frame(struct end *end, int64_t now_us)
{
    const struct scenario *scenario = end->run->scenario;
    const struct spell *spell = spell_at(scenario, now_us);
    const struct way *way = &spell->ways[end->way];
    struct way_outcome *outcome = &end->run->outcome->ways[end->way];

    if (way->frames_hz == 0) {
        end->next_frame_us = now_us < spell->ends_us ? spell->ends_us : NEVER;
        return;
    }
    struct boosted_frame frame = {
        0x1ABC0000 + outcome->offered % 4,
        BOOSTED_FRAME_EXTENDED | (way->frame_len > 8 ? BOOSTED_FRAME_FD : 0), way->frame_len};

    store_le(store_le(frame.data, outcome->offered, 4), ~outcome->offered, 4);
    outcome->fates[outcome->offered++] = (struct fate){now_us, NEVER};
    wire_offer(end->wire, &frame, now_us + end->clock_offset_us);
    end->poll_us = now_us;
    end->next_frame_us = next_frame_us(end, way, now_us);
}

static void hand_over(struct run *run, const struct packet *packet)
{
    struct end *to = &run->ends[!packet->way];
    const int64_t clock_us = run->now_us + to->clock_offset_us;

    if (packet->kind != PACKET_BRIDGE) {
        tcp_take(&run->ends[packet->kind == PACKET_TCP_DATA ? packet->way : !packet->way].tcp,
                 &run->link, packet, run->now_us);
        return;
    }
    to->wire->type->receive(
        to->wire,
        &(struct datagram){packet->bytes, packet->size - IP_UDP_BYTES, 0, false, clock_us},
        clock_us);
    to->poll_us = run->now_us;
}

/* Returns when it next has something to do. */
static int64_t run_end(struct end *end, int64_t now_us)
{
    if (now_us >= end->next_frame_us) {
        offer_frame(end, now_us);
    }
    if (now_us >= end->poll_us) {
        const int64_t due_us = end->wire->type->poll(end->wire, now_us + end->clock_offset_us);

        end->poll_us = due_us == WIRE_NEVER ? NEVER : due_us - end->clock_offset_us;
        if (end->poll_us <= now_us) {
            abort(); /* the daemon would spin */
        }
    }
    return earlier(tcp_run(&end->tcp, &end->run->link, now_us),
                   earlier(end->poll_us, end->next_frame_us));
}

static uint64_t counted_lost(const struct wire *wire)
{
    return wire->counts.expired + wire->counts.overflowed + wire->counts.unconfirmed;
}

static void tell_state(struct run *run, struct outcome *before)
{
    printf("%5.1f s", (double)run->now_us / SECOND);
    for (unsigned way = 0; way < 2; way++) {
        const struct way_outcome *now = &run->outcome->ways[way];
        struct way_outcome *then = &before->ways[way];

        printf(" | %4u offered, %4u came within %4.0f ms, %4.0f datagrams, %5.1f kB",
               now->offered - then->offered, now->delivered - then->delivered,
               (double)run->ends[!way].worst_delay_us / MS,
               (double)(now->datagrams - then->datagrams),
               (double)(now->bytes - then->bytes) / 1000);
        run->ends[!way].worst_delay_us = 0;
        *then = *now;
    }
    printf(" | %.0f lost\n",
           (double)(counted_lost(run->ends[0].wire) + counted_lost(run->ends[1].wire)));
}

static void start_end(struct run *run, unsigned way, const struct wire_type *type)
{
    const struct scenario *scenario = run->scenario;
    struct end *end = &run->ends[way];
    const struct wire_setup setup = {end,
                                     send_datagram,
                                     has_room,
                                     deliver,
                                     scenario->max_age_us,
                                     scenario->has_key,
                                     "a key that both ends have",
                                     {(uint8_t)(way + 1)}};

    /* The clocks differ, and the low 32 bits of each wrap within the first seconds. */
    *end = (struct end){run,
                        way,
                        .clock_offset_us = (INT64_C(1) << (32 + way)) - (3 + way) * SECOND,
                        .random = {2 * scenario->seed + way},
                        .next_frame_us = scenario->first_frame_us,
                        .tcp.way = way};
    end->wire = wire_new(type, &setup, end->clock_offset_us);
    run->outcome->ways[way].fates = allocate(
        (size_t)(scenario_length_us(scenario) / MIN_FRAME_GAP_US + 1) * sizeof(struct fate));
}

static void play(struct run *run, int64_t until_us, bool tell)
{
    struct outcome told = *run->outcome;

    while (run->now_us < until_us) {
        const int64_t now_us = run->now_us;
        int64_t next_us = earlier(until_us, (now_us / TELL_EVERY_US + 1) * TELL_EVERY_US);

        for (struct packet *packet; (packet = link_receive(&run->link, now_us));) {
            hand_over(run, packet);
            free(packet);
        }
        for (struct end *end = run->ends; end < run->ends + 2; end++) {
            end->next_frame_us =
                end->next_frame_us < scenario_length_us(run->scenario) ? end->next_frame_us : NEVER;
            next_us = earlier(next_us, run_end(end, now_us));
        }
        if (run->outcome->up_us == NEVER && run->ends[0].wire->up && run->ends[1].wire->up) {
            run->outcome->up_us = now_us;
        }
        run->now_us = later(earlier(next_us, link_due_us(&run->link)), now_us);
        if (tell && run->now_us > now_us && run->now_us % TELL_EVERY_US == 0) {
            tell_state(run, &told);
        }
    }
}

void run_scenario(const struct scenario *scenario, const struct wire_type *type, bool tell,
                  struct outcome *outcome)
{
    static const struct way sound = {.bits_hz = 100e6, .buffer_us = SECOND, .delay_us = MS};
    const struct scenario settling = {.spell_count = 1, .spells = {{.ways = {sound, sound}}}};
    struct run run = {scenario, outcome, {scenario, scenario->spells, {~scenario->seed}}};

    *outcome = (struct outcome){NEVER};
    start_end(&run, 0, type);
    start_end(&run, 1, type);
    play(&run, scenario_length_us(scenario) + scenario->max_age_us, tell);
    run.link.scenario = &settling;
    play(&run, run.now_us + SETTLING_US, false);
    for (unsigned way = 0; way < 2; way++) {
        outcome->counted_lost += counted_lost(run.ends[way].wire);
        outcome->ways[way].tcp_packets = run.ends[way].tcp.delivered;
        wire_free(run.ends[way].wire);
    }
    link_clear(&run.link);
}

void outcome_free(struct outcome *outcome)
{
    free(outcome->ways[0].fates);
    free(outcome->ways[1].fates);
}
