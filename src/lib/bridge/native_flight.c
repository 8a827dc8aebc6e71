/*
 * Follows each datagram that we have sent until it has arrived or is lost, and marks its frames so.
 * As in TCP's RACK, one is lost when a later one has arrived and reordering cannot explain that.
 */
#include "lib/bridge/native.h"

#include <sys/param.h>

#define MIN_REORDER_US (2 * US_PER_MS)

static struct sent_datagram *datagram_at(struct flight *flight, uint64_t counter)
{
    return &flight->datagrams[counter % NATIVE_FLIGHT_DATAGRAMS];
}

static void mark_frames(struct native *link, uint64_t counter, enum frame_state state)
{
    struct sender *sender = &link->sender;
    const struct sent_datagram *datagram = datagram_at(&sender->flight, counter);

    for (uint16_t offset = 0; offset < datagram->frames; offset++) {
        const uint16_t index = (uint16_t)(datagram->first + offset - sender->base);
        struct wire_entry *entry = wire_entry(&link->wire, index);

        /* A frame that has gone again since then is judged by that datagram. */
        if (index < sender->in_flight &&
            (state == FRAME_ARRIVED || entry->carrier == (uint16_t)counter)) {
            sender_mark(link, index, state);
            entry->repairs = MIN(entry->repairs, 1); /* so that it gets all its repeats again */
        }
    }
}

static void settle_oldest(struct native *link, int64_t now_us)
{
    struct flight *flight = &link->sender.flight;
    struct sent_datagram *datagram = datagram_at(flight, flight->settled);

    if (datagram->fate != FATE_ARRIVED) {
        mark_frames(link, flight->settled, FRAME_LOST);
    }
    if (datagram->fate == FATE_MISSING && datagram->frames > 0) {
        link->sender.overflow.sample.lost += datagram->frames;
        link->sender.overflow.sample.lost_datagrams++;
    }
    if (datagram->fate != FATE_UNKNOWN) {
        loss_note(&link->sender.loss, datagram->fate == FATE_ARRIVED, datagram->sent_us, now_us);
    }
    flight->settled++;
}

void flight_add(struct native *link, struct span span, size_t size, int64_t now_us)
{
    struct flight *flight = &link->sender.flight;

    const struct capacity *capacity = &link->sender.capacity;

    if (flight->next - flight->settled == NATIVE_FLIGHT_DATAGRAMS) {
        settle_oldest(link, now_us);
    }
    flight->sent_bytes += size + NATIVE_IP_UDP_BYTES;
    *datagram_at(flight, flight->next++) = (struct sent_datagram){
        now_us,
        span.frames > 0 ? wire_entry(&link->wire, span.start)->born_us : WIRE_NEVER,
        span.frames > 0 && capacity_is_holding(capacity, now_us)
            ? later(capacity_arrival_us(capacity, flight->sent_bytes, now_us) - now_us,
                    delay_base_us(&link->delay) / 2 + 1)
            : 0,
        flight->sent_bytes,
        (uint16_t)(link->sender.base + span.start),
        span.frames};
}

static void note_arrival(struct native *link, uint64_t counter)
{
    struct flight *flight = &link->sender.flight;
    struct sent_datagram *datagram = datagram_at(flight, counter);

    if (datagram->fate == FATE_MISSING) {
        const int64_t overdue_us = flight->reported_us - datagram->sent_us;

        flight->reorder_us = later(flight->reorder_us, overdue_us + overdue_us / 2);
        if (counter < flight->settled) {
            loss_retract(&link->sender.loss);
        }
    }
    link->sender.newly_arrived += datagram->frames;
    datagram->fate = FATE_ARRIVED;
    mark_frames(link, counter, FRAME_ARRIVED);
}

/* Returns one more than the newest counter that the peer has seen. */
static uint64_t take_report(struct native *link, const struct native_header *header)
{
    struct flight *flight = &link->sender.flight;
    const uint64_t unseen = (uint16_t)(flight->next - 1 - header->seen);

    if (unseen >= MIN(flight->next, NATIVE_FLIGHT_DATAGRAMS - NATIVE_REPORT_DATAGRAMS)) {
        return flight->seen;
    }
    const uint64_t seen = flight->next - unseen;
    const uint64_t shift = seen - flight->seen;
    const uint64_t arrived = ~header->missing;
    uint64_t news = shift < NATIVE_REPORT_DATAGRAMS
                        ? ~(flight->arrived << shift) & (arrived | ((UINT64_C(1) << shift) - 1))
                        : UINT64_MAX;

    for (uint64_t behind = 0; news != 0 && behind < seen; behind++, news >>= 1) {
        struct sent_datagram *datagram = datagram_at(flight, seen - 1 - behind);

        if ((news & 1) && datagram->fate != FATE_ARRIVED) {
            if (arrived >> behind & 1) {
                note_arrival(link, seen - 1 - behind);
            } else {
                datagram->fate = FATE_MISSING;
            }
        }
    }
    flight->arrived = arrived;
    return seen;
}

/* A version 1 peer makes no report, but its clock shows which datagrams it should have by now. */
static uint64_t guess_seen(struct flight *flight, int64_t reported_us)
{
    uint64_t seen = MAX(flight->seen, flight->settled);

    while (seen < flight->next && datagram_at(flight, seen)->sent_us <= reported_us) {
        seen++;
    }
    return seen;
}

void flight_hear(struct native *link, const struct native_header *header, int64_t now_us)
{
    struct sender *sender = &link->sender;
    struct flight *flight = &sender->flight;
    const int64_t max_age_us = link->wire.setup.max_age_us;
    const int64_t reported_us = now_us - link->delay.latest_us;
    const uint64_t seen = header->has_report          ? take_report(link, header)
                          : link->session.is_extended ? 0
                                                      : guess_seen(flight, reported_us);

    flight->reported_us = reported_us;
    flight->reorder_us -= flight->reorder_us / 512;
    if (seen > flight->seen) {
        const struct sent_datagram *newest = datagram_at(flight, seen - 1);

        flight->seen = seen;
        if (newest->sent_us + link->delay.outward_us - max_age_us * 15 / 16 > newest->born_us) {
            flight->late_until_us = now_us + max_age_us / 2;
        }
        capacity_note(&sender->capacity, &link->delay,
                      (struct arrival){newest->sent_us, link->delay.outward_us, newest->expected_us,
                                       newest->bytes, seen},
                      now_us);
    }
}

int64_t flight_unanswered_us(const struct flight *flight)
{
    for (uint64_t counter = MAX(flight->seen, flight->settled); counter < flight->next; counter++) {
        const struct sent_datagram *datagram =
            &flight->datagrams[counter % NATIVE_FLIGHT_DATAGRAMS];

        if (datagram->frames > 0) {
            return datagram->sent_us;
        }
    }
    return WIRE_NEVER / 2;
}

int64_t flight_reorder_us(const struct native *link)
{
    const struct delay *delay = &link->delay;
    /* A stall counts as jitter for long after it has ended. */
    const int64_t seen_us =
        later(link->sender.flight.reorder_us, earlier(2 * delay->jitter_us, delay->latest_us));

    return later(earlier(seen_us, delay->smoothed_us), MIN_REORDER_US);
}

int64_t flight_settle(struct native *link, int64_t now_us)
{
    struct flight *flight = &link->sender.flight;
    const bool has_reports = link->session.is_extended;
    /* Without reports, a datagram may only be stuck in a queue that has grown. */
    const int64_t margin_us =
        flight_reorder_us(link) + (has_reports ? 0 : NATIVE_ACK_DELAY_US + link->delay.queue_us);

    while (flight->settled < flight->seen) {
        const struct sent_datagram *oldest = datagram_at(flight, flight->settled);
        const int64_t overdue_us = oldest->sent_us + margin_us;

        if (oldest->fate != FATE_ARRIVED && flight->reported_us < overdue_us) {
            const int64_t answered_us =
                overdue_us + link->delay.latest_us + native_ack_delay_us(link);

            if (now_us < answered_us || !has_reports) {
                return has_reports ? answered_us : WIRE_NEVER;
            }
        }
        settle_oldest(link, now_us);
    }
    return WIRE_NEVER;
}
