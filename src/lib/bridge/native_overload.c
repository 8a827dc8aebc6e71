/* Gives up unsent frames, fairly, when they come faster than the link takes them. */
#include "lib/bridge/native.h"

#define BACKLOG_FRAMES 200U /* more than wait for the pace */
#define NEARLY_FULL_FRAMES (WIRE_QUEUE_FRAMES - WIRE_QUEUE_FRAMES / 8)

/* The time between frames at the limit's rate, going by the oldest that wait. */
static int64_t limit_interval_us(struct native *link, int64_t now_us)
{
    const struct sender *sender = &link->sender;
    const struct capacity *capacity = &sender->capacity;
    const size_t size = capacity_datagram_bytes(capacity);
    const struct span span = schedule_fill(link, sender->in_flight, link->wire.queued);
    const int64_t lost = earlier(loss_per_mille(&sender->loss, now_us), 500);
    const int64_t frame_us = (int64_t)schedule_span_bytes(link, span) * US_PER_S /
                             later(span.frames, 1) / capacity->bytes_hz;

    return frame_us * (int64_t)(size + NATIVE_IP_UDP_BYTES) /
           (int64_t)(size - native_overhead_bytes(link)) * 1000 / (1000 - lost);
}

static bool is_older(struct native *link, uint32_t index, int64_t age_us, int64_t now_us)
{
    return index < link->wire.queued && now_us - wire_entry(&link->wire, index)->born_us > age_us;
}

static void watch_for_overflow(struct native *link, int64_t now_us)
{
    struct sender *sender = &link->sender;
    const int64_t max_age_us = link->wire.setup.max_age_us;
    const struct overflow_signs signs = {link->delay.outward_us - link->delay.best_us / 2,
                                         is_older(link, sender->in_flight, max_age_us / 8, now_us),
                                         is_older(link, 0, max_age_us * 3 / 4, now_us)};

    sender->overflow.sample.offered += (uint32_t)(link->wire.offered - sender->offered);
    sender->overflow.sample.arrived += sender->newly_arrived;
    overflow_update(&sender->overflow, &signs, now_us);
}

/* The time between the frames that the link takes, or 0 if it keeps up with those that come. */
static int64_t overloaded_interval_us(struct native *link, int64_t now_us)
{
    struct sender *sender = &link->sender;
    const struct wire *wire = &link->wire;
    const bool is_limited = sender->capacity.bytes_hz > 0;
    const bool is_behind = sender->overflow.frames_hz > 0 || sender->lost > 0 ||
                           wire->queued > sender->in_flight + BACKLOG_FRAMES ||
                           sender->in_flight >= sender->room;
    const int64_t offers_us =
        service_rate_update(&sender->offer_rate, (unsigned)(wire->offered - sender->offered),
                            is_limited || is_behind, now_us);
    int64_t interval_us = 0;

    service_rate_update(&sender->service_rate, sender->newly_arrived, !is_limited && is_behind,
                        now_us);
    watch_for_overflow(link, now_us);
    sender->newly_arrived = 0;
    sender->offered = wire->offered;
    if (offers_us == 0 || wire->queued == sender->in_flight) {
        return 0;
    }
    if (sender->overflow.frames_hz > 0) {
        interval_us = US_PER_S / sender->overflow.frames_hz;
    } else if (!is_limited) {
        interval_us =
            earlier(sender->service_rate.intervals_us[0], sender->service_rate.intervals_us[1]);
    } else if (sender->capacity.is_proven) { /* no frame is shed for a limit that is on trial */
        interval_us = limit_interval_us(link, now_us);
    }
    return interval_us >
                   later(sender->offer_rate.intervals_us[0], sender->offer_rate.intervals_us[1])
               ? interval_us
               : 0;
}

/* Frames that would arrive too late must not take the link from those behind them. */
static void drop_hopeless(struct native *link, int64_t next_arrival_us, int64_t now_us)
{
    struct wire *wire = &link->wire;
    const int64_t max_age_us = wire->setup.max_age_us;
    const int64_t hopeless_us = earlier(next_arrival_us - max_age_us, now_us - max_age_us / 4);
    const uint32_t first = link->sender.in_flight;
    uint32_t count = 0;

    if (wire_entry(wire, first)->born_us > hopeless_us) {
        return;
    }
    while (first + count < wire->queued &&
           wire_entry(wire, first + count)->born_us <= hopeless_us + max_age_us / 16) {
        count++;
    }
    wire->queued -= count;
    wire->counts.expired += count;
    for (uint32_t i = first; i < wire->queued; i++) {
        *wire_entry(wire, i) = *wire_entry(wire, i + count);
    }
}

static void shed_fairly(struct native *link, int64_t interval_us, int64_t next_arrival_us)
{
    struct wire *wire = &link->wire;
    struct backlog *backlog = &link->backlog;
    const int64_t max_age_us = wire->setup.max_age_us;
    const uint32_t first = link->sender.in_flight;
    uint32_t kept = first;

    /* Nothing is shed while the oldest frame has time left, since the link may yet recover. */
    if (next_arrival_us - wire_entry(wire, first)->born_us < max_age_us * 2 / 3 &&
        wire->queued < NEARLY_FULL_FRAMES) {
        return;
    }
    backlog->count = 0;
    for (uint32_t i = first; i < wire->queued; i++) {
        const struct wire_entry *entry = wire_entry(wire, i);

        backlog_add(backlog, &entry->frame, entry->born_us + max_age_us - next_arrival_us,
                    max_age_us / 4);
    }
    const unsigned max_rank = backlog_fair_rank(
        backlog, interval_us, first < NEARLY_FULL_FRAMES ? NEARLY_FULL_FRAMES - first : 0);
    for (uint32_t i = 0; i < backlog->count; i++) {
        if (backlog->entries[i].rank <= max_rank) {
            *wire_entry(wire, kept++) = *wire_entry(wire, first + i);
        }
    }
    wire->counts.overflowed += wire->queued - kept;
    wire->queued = kept;
}

void overload_shed(struct native *link, int64_t now_us)
{
    const struct sender *sender = &link->sender;
    const struct capacity *capacity = &sender->capacity;
    const int64_t interval_us = overloaded_interval_us(link, now_us);

    if (interval_us > 0) {
        /* Where a buffer overflows, a frame needs time for a repair too. */
        const int64_t repair_us =
            sender->overflow.frames_hz > 0
                ? earlier(link->delay.smoothed_us, link->wire.setup.max_age_us / 4)
                : 0;
        const uint64_t bytes = sender->flight.sent_bytes + capacity_datagram_bytes(capacity);

        shed_fairly(link, interval_us,
                    capacity_arrival_us(capacity, bytes, now_us) + sender->lost * interval_us +
                        repair_us);
    }
    /* Just after a stall, the delay is that of the datagrams that it held, and not of the next. */
    if (now_us < sender->flight.late_until_us &&
        now_us - link->resumed_us >= link->wire.setup.max_age_us / 4 &&
        link->wire.queued > sender->in_flight) {
        drop_hopeless(link, now_us + link->delay.outward_us, now_us);
    }
}
