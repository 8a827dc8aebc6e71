/*
 * Decides which frames go into the next datagram, and when. Repairs of lost frames come first, then
 * new frames. While the link is lossy, copies of recent frames go too, which costs no round trip.
 */
#include "lib/bridge/native.h"

#include <sys/param.h>

#define USUAL_WAIT_US (14 * US_PER_MS)
#define SILENT_US (300 * US_PER_MS)
#define MAX_BACKOFF 4U
#define CATCH_UP_PERCENT 135 /* still fits a link that the frames fill to 70 % */
#define MAX_SPARE_ROUND_TRIPS 10
#define PERCENT_PER_SPARE_ROUND_TRIP 25
#define MAX_LOSS_PER_MILLE 600
#define BURST_FRAMES 128
#define TIMER_SLACK_US (2 * US_PER_MS)
#define MAX_BURST_US (300 * US_PER_MS)
#define LAST_CHANCE_ODDS 1e7
#define MIN_LAST_TRIES 3U
#define CROWDED_QUEUE_US (75 * US_PER_MS)
#define CROWDED_FRAME_US INT64_C(500)
#define COPYING_US (2000 * US_PER_MS)
#define DRAINING_US (3000 * US_PER_MS)

struct option {
    struct span span;
    int64_t due_us;
};

static const struct option no_option = {.due_us = WIRE_NEVER};

static struct wire_entry *entry_at(struct native *link, unsigned index)
{
    return wire_entry(&link->wire, index);
}

static size_t room_bytes(const struct native *link)
{
    return capacity_datagram_bytes(&link->sender.capacity) - native_overhead_bytes(link);
}

struct span schedule_fill(struct native *link, unsigned start, unsigned end)
{
    const size_t room = room_bytes(link);
    unsigned index = start;

    for (size_t bytes = 0;
         index < end && (bytes += native_frame_bytes(&entry_at(link, index)->frame)) <= room;) {
        index++;
    }
    return (struct span){(uint16_t)start, (uint16_t)(index - start)};
}

size_t schedule_span_bytes(struct native *link, struct span span)
{
    size_t bytes = 0;

    for (uint16_t offset = 0; offset < span.frames; offset++) {
        bytes += native_frame_bytes(&entry_at(link, (unsigned)span.start + offset)->frame);
    }
    return bytes;
}

/* Those that we have given up on count too: the peer may not know of that yet. */
static unsigned sendable_end(const struct native *link)
{
    const struct sender *sender = &link->sender;
    const uint16_t given_up = (uint16_t)(sender->base - sender->acked);

    return MAX(MIN(link->wire.queued, (unsigned)MAX(sender->room - given_up, 0)),
               sender->in_flight);
}

/* From sending a datagram until we can know that it was lost. */
static int64_t verdict_us(const struct native *link)
{
    return delay_round_trip_us(&link->delay) + flight_reorder_us(link) + native_ack_delay_us(link);
}

/* A full link shows in the age of the oldest unanswered datagram before any round trip shows it. */
static int64_t pace_us(const struct native *link)
{
    const struct sender *sender = &link->sender;
    const struct flight *flight = &sender->flight;
    const int64_t max_age_us = link->wire.setup.max_age_us;
    /* A datagram that too many others overtake is refused as a replay. */
    const int64_t usual_us =
        later(delay_pace_us(&link->delay, max_age_us),
              earlier(flight->reorder_us, max_age_us) / (NATIVE_REPORT_DATAGRAMS / 2));
    const int64_t unanswered_us = sender->wrote_us - flight_unanswered_us(flight) - USUAL_WAIT_US;
    const int64_t queued_us = unanswered_us - delay_base_us(&link->delay);
    const int64_t overdue_us =
        unanswered_us - delay_round_trip_us(&link->delay) - 2 * link->delay.jitter_us - usual_us;

    const int64_t urgent_us = earlier(later(queued_us / 3, overdue_us), max_age_us / 8);

    /* A wait in which no other frame comes would only delay this one. */
    const int64_t wait_us =
        urgent_us > link->wire.offer_gap_us ? later(usual_us, urgent_us) : usual_us;
    const int64_t spare_us = max_age_us - link->delay.outward_us;

    /* Behind a long queue, the wait must not use up the time that a frame has left. */
    return spare_us > 0 ? earlier(wait_us, later(spare_us / 2, wait_us / 4)) : wait_us;
}

/*
 * A backlog goes out a little faster than its frames came, since a burst could overflow the link's
 * buffer again. It goes faster where there is time to repair that.
 */
static int64_t catch_up_percent(struct native *link, int64_t now_us)
{
    const int64_t spare_round_trips = (sender_expiry_us(link) - now_us) / verdict_us(link) - 3;
    const int64_t lost = earlier(loss_per_mille(&link->sender.loss, now_us), MAX_LOSS_PER_MILLE);

    /* Behind a queue some of the loss is the queue's, and sending more would add to it. */
    if (delay_has_queue(&link->delay)) {
        return CATCH_UP_PERCENT * 1000 / (1000 - lost / 2);
    }
    return (CATCH_UP_PERCENT + PERCENT_PER_SPARE_ROUND_TRIP *
                                   earlier(later(spare_round_trips, 0), MAX_SPARE_ROUND_TRIPS)) *
           1000 / (1000 - lost);
}

static int64_t mean_interval_us(struct native *link)
{
    const uint32_t queued = link->wire.queued;

    return (entry_at(link, queued - 1)->born_us - entry_at(link, 0)->born_us) / queued;
}

/* How long @p span's frames took to come, at their own rate or at the queue's if that is higher. */
static int64_t took_us(struct native *link, struct span span)
{
    const unsigned next = MIN((unsigned)span.start + span.frames, link->wire.queued - 1);
    const int64_t own_us = entry_at(link, next)->born_us - entry_at(link, span.start)->born_us;

    return later(earlier(own_us, mean_interval_us(link) * span.frames), 0);
}

/*
 * TCP can keep a buffer so full that most of our datagrams are dropped for a second. A sparse
 * stream then needs far more tries than its own rate allows. Those would flood a thin link, so the
 * queue must be long and steady, and the last limit must not have shown it to be ours.
 */
static bool is_crowded_out(struct native *link, struct span span)
{
    const struct capacity *capacity = &link->sender.capacity;
    const struct delay *delay = &link->delay;

    return link->sender.lost > 0 && entry_at(link, span.start)->repairs > 0 &&
           capacity->bytes_hz == 0 && !capacity->is_proven &&
           delay->smoothed_us > delay->best_us + CROWDED_QUEUE_US &&
           delay->jitter_us < delay->smoothed_us / 8;
}

static struct option repair(struct native *link)
{
    struct sender *sender = &link->sender;

    while (entry_at(link, sender->first_lost)->state != FRAME_LOST) {
        sender->first_lost++;
    }
    struct span span = schedule_fill(link, sender->first_lost, sendable_end(link));
    const bool is_crowded = is_crowded_out(link, span);
    uint16_t wanted = 0;

    /* A short stretch that has not been lost costs less than another datagram. */
    for (uint16_t offset = 0; offset < span.frames && (is_crowded || offset < wanted + 4);
         offset++) {
        const unsigned index = (unsigned)span.start + offset;

        if (index >= sender->in_flight || entry_at(link, index)->state == FRAME_LOST ||
            (is_crowded && entry_at(link, index)->state != FRAME_ARRIVED)) {
            wanted = offset + 1;
        }
    }
    span.frames = wanted;
    return (struct option){span, sender->caught_up_us};
}

/* The oldest batch that needs another copy. A part of one would not let the receiver go on. */
static uint16_t start_of_copies(struct native *link, struct copying copying)
{
    uint16_t start = link->sender.in_flight;
    size_t bytes = 0;

    for (uint16_t index = start; index > 0; index--) {
        const struct wire_entry *entry = entry_at(link, index - 1U);

        bytes += native_frame_bytes(&entry->frame);
        if (bytes > copying.max_bytes) {
            break;
        }
        start =
            entry->begins_batch && entry->state != FRAME_ARRIVED && entry->copies < copying.copies
                ? (uint16_t)(index - 1U)
                : start;
    }
    return start;
}

static bool has_time_for_repair(const struct native *link)
{
    return verdict_us(link) + 2 * link->delay.pace_us + link->delay.outward_us <=
           link->wire.setup.max_age_us;
}

/*
 * Copies would add to a queue. But where that queue leaves no time for a repair, they may take the
 * bytes that the new frames have saved by sharing their headers. They pause for long enough that
 * a queue of our own can drain.
 */
static struct copying choose_copying(const struct native *link, struct span fresh, int64_t now_us)
{
    const struct sender *sender = &link->sender;
    const bool is_limited = sender->capacity.bytes_hz > 0 || sender->overflow.frames_hz > 0;
    const struct copying none = {1, 1};

    if (now_us - link->heard_us >= SILENT_US) {
        return none;
    }
    if (!delay_is_or_was_congested(&link->delay, now_us)) {
        return loss_copying(&sender->loss, link->wire.offer_gap_us, now_us);
    }
    return is_limited || has_time_for_repair(link) || loss_per_mille(&sender->loss, now_us) == 0 ||
                   now_us % (COPYING_US + DRAINING_US) >= COPYING_US
               ? none
               : (struct copying){2, 1, fresh.frames * NATIVE_IP_UDP_BYTES};
}

static struct option new_frames_and_copies(struct native *link, int64_t now_us)
{
    const struct sender *sender = &link->sender;
    const unsigned end = sendable_end(link);
    const struct span fresh = schedule_fill(link, sender->in_flight, end);

    /* The pace is there to fill datagrams, so a full one need not wait. */
    if (sender->in_flight + fresh.frames < end) {
        const bool is_backlog = sender->in_flight + 2U * fresh.frames < end;

        return (struct option){fresh, is_backlog ? sender->caught_up_us : 0};
    }
    const struct copying copying = choose_copying(link, fresh, now_us);
    const struct span both =
        copying.copies > 1 ? schedule_fill(link, start_of_copies(link, copying), end) : fresh;

    const bool is_copy_due = both.start < sender->in_flight && both.start + both.frames == end &&
                             entry_at(link, sender->in_flight - 1U)->copies < copying.lone_copies;
    const int64_t copy_us =
        is_copy_due
            ? sender->wrote_us + later(copying.wait_us,
                                       2 * delay_pace_us(&link->delay, link->wire.setup.max_age_us))
            : WIRE_NEVER;
    const int64_t fresh_us =
        fresh.frames > 0 ? earlier(sender->wrote_us + pace_us(link), link->ack_due_us) : WIRE_NEVER;

    return (struct option){both.start + both.frames == end ? both : fresh,
                           earlier(copy_us, fresh_us)};
}

/*
 * Only a later datagram can show a loss, so one goes if none has for a while. They thin out in an
 * outage, but not while its end could still save the oldest frame.
 */
static struct option probe(struct native *link)
{
    const struct sender *sender = &link->sender;

    if (sender->in_flight == 0) {
        return no_option;
    }
    const int64_t answer_us = verdict_us(link) + 2 * link->delay.jitter_us;
    const int64_t left_us = sender_expiry_us(link) - sender->wrote_us;
    const bool is_silent = sender->wrote_us - link->heard_us > SILENT_US;
    const int64_t wait_us = answer_us << (is_silent ? MIN(sender->probes, MAX_BACKOFF) : 0);
    struct span span = schedule_fill(link, 0, sender->in_flight);
    uint16_t batch = 1;

    while (batch < span.frames && !entry_at(link, batch)->begins_batch) {
        batch++;
    }
    span.frames = batch;
    return (struct option){
        span, sender->wrote_us +
                  (sender->base == sender->acked
                       ? earlier(wait_us, later(left_us / 4, link->delay.smoothed_us + US_PER_MS))
                       : wait_us)};
}

/* A repair goes again and again once one has been lost, or if no time is left to learn of that. */
static int64_t repeat_last_repairs(struct native *link, int64_t now_us)
{
    struct sender *sender = &link->sender;
    const int64_t verdict = verdict_us(link);

    if ((int16_t)(sender->repaired_to - sender->base) <= 0) {
        sender->repaired_to = sender->base;
        return WIRE_NEVER;
    }
    if (now_us < sender->next_repeat_us) {
        return sender->next_repeat_us;
    }
    const unsigned tries =
        MAX(loss_tries_for(&sender->loss, LAST_CHANCE_ODDS, now_us), MIN_LAST_TRIES);
    const int64_t life_us =
        link->wire.setup.max_age_us - link->delay.outward_us - link->delay.jitter_us;
    const bool has_time =
        sender->lost == 0 && sender->overflow.frames_hz == 0 && now_us >= sender->caught_up_us;

    for (uint16_t index = 0; has_time && index < sender->in_flight; index++) {
        const struct wire_entry *entry = entry_at(link, index);
        const int64_t left_us = entry->born_us + life_us - entry->sent_us;

        const int64_t wait_us =
            left_us < verdict + verdict / 4 ? left_us / (tries + 2 - MIN(entry->repairs, tries))
            : entry->repairs > 1 || left_us < 2 * verdict + verdict / 2 ? verdict / 3
                                                                        : life_us;

        if (entry->repairs > 0 && entry->repairs <= tries && now_us < entry->born_us + life_us &&
            now_us >= entry->sent_us + wait_us) {
            sender_mark(link, index, FRAME_LOST);
        }
    }
    return sender->next_repeat_us = now_us + verdict / 16 + US_PER_MS;
}

static int64_t allowed_at_us(struct native *link, struct span span, int64_t now_us)
{
    const struct sender *sender = &link->sender;
    const uint64_t bytes = sender->flight.sent_bytes + native_overhead_bytes(link) +
                           (sender->capacity.bytes_hz > 0 ? schedule_span_bytes(link, span) : 0);

    return later(capacity_due_us(&sender->capacity, &link->delay, bytes, now_us),
                 sender->overflow.frames_hz > 0 ? sender->caught_up_us : 0);
}

static void note_copies(struct native *link, struct span span, int64_t now_us)
{
    const uint16_t copies = (uint16_t)MIN(link->sender.in_flight - span.start, span.frames);
    const size_t bytes =
        schedule_span_bytes(link, span) + native_overhead_bytes(link) + NATIVE_IP_UDP_BYTES;
    const size_t copied_bytes = copies == span.frames
                                    ? bytes
                                    : schedule_span_bytes(link, (struct span){span.start, copies});

    loss_note_sending(&link->sender.loss, bytes - copied_bytes, copied_bytes, now_us);
}

static void note_sending(struct native *link, struct span span, bool is_probe, int64_t now_us)
{
    struct sender *sender = &link->sender;
    const bool is_repair = sender->lost > 0;
    const uint16_t start = is_repair ? span.start : MAX(span.start, sender->in_flight);

    if (span.start + span.frames > start) {
        const struct span counted = {start, (uint16_t)(span.start + span.frames - start)};

        const bool is_capped = sender->overflow.frames_hz > 0;
        const int64_t burst_us = is_capped
                                     ? TIMER_SLACK_US
                                     : earlier(mean_interval_us(link) * BURST_FRAMES, MAX_BURST_US);

        const int64_t usual_us = took_us(link, counted) * 100 / catch_up_percent(link, now_us);

        sender->caught_up_us =
            earlier(later(sender->caught_up_us, now_us - burst_us), now_us) +
            (is_capped                    ? overflow_sending_us(&sender->overflow, counted.frames)
             : is_crowded_out(link, span) ? earlier(usual_us, counted.frames * CROWDED_FRAME_US)
                                          : usual_us);
    }
    if (is_repair && (int16_t)(sender->base + span.start + span.frames - sender->repaired_to) > 0) {
        sender->repaired_to = (uint16_t)(sender->base + span.start + span.frames);
    }
    if (!is_repair && !is_probe) {
        note_copies(link, span, now_us);
    }
    sender->probes += is_probe;
    sender->wrote_us = now_us;
}

int64_t schedule_next(struct native *link, int64_t now_us, struct span *span)
{
    struct sender *sender = &link->sender;
    const int64_t review_us = flight_settle(link, now_us);
    const int64_t repeat_us = repeat_last_repairs(link, now_us);
    const struct option usual =
        sender->lost > 0 ? repair(link) : new_frames_and_copies(link, now_us);
    const struct option spare = usual.due_us > now_us ? probe(link) : no_option;
    const struct option *next = spare.due_us < usual.due_us ? &spare : &usual;
    const int64_t allowed_us = allowed_at_us(link, next->span, now_us);

    if (next->due_us > now_us || allowed_us > now_us) {
        if (next->due_us <= now_us && sender->overflow.frames_hz == 0) {
            capacity_note_holding(&sender->capacity, now_us);
        }
        return earlier(later(next->due_us, allowed_us), earlier(review_us, repeat_us));
    }
    *span = next->span;
    note_sending(link, *span, next == &spare, now_us);
    return now_us;
}
