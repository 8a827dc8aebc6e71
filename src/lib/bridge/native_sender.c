/*
 * Decides which frames go into each datagram. A loss is repaired in two ways: while the link is
 * lossy, each frame goes several times in quick succession, which costs no round trip; and whatever
 * is still unacknowledged after a timeout is sent again.
 */
#include "lib/bridge/native.h"

#include <stdlib.h>
#include <sys/param.h>

#define MAX_REPEATED_BYTES 480U
#define FRAMES_TO_FILL_DATAGRAM 64U
#define MIN_DATAGRAMS 4U
#define MAX_DATAGRAMS 64U /* in flight; beyond the limit, frames wait and share a datagram */
#define MIN_MARGIN_US (2 * US_PER_MS)
#define BACKOFF_SILENCE_US (300 * US_PER_MS)
#define SURELY_LOST_US (20 * US_PER_MS)
#define MAX_BACKOFF 4U
#define MIN_TRIES 4
#define NEARLY_FULL_FRAMES (WIRE_QUEUE_FRAMES - WIRE_QUEUE_FRAMES / 8)

static void pop_in_flight(struct native *link)
{
    link->sender.datagrams_in_flight -= wire_entry(&link->wire, 0)->ends_datagram;
    link->sender.base++;
    link->sender.in_flight--;
    wire_pop(&link->wire);
}

/* Frames in flight may have arrived, so sending them in a new session could deliver them twice. */
void sender_reset(struct native *link)
{
    link->wire.counts.unconfirmed += link->sender.in_flight;
    while (link->sender.in_flight > 0) {
        pop_in_flight(link);
    }
    link->sender = (struct sender){.datagram_limit = MAX_DATAGRAMS};
    path_reset(&link->sender.path);
}

void sender_expire(struct native *link, int64_t now_us)
{
    for (; wire_expiry_us(&link->wire) <= now_us; link->wire.counts.expired++) {
        if (link->sender.in_flight > 0) {
            pop_in_flight(link);
        } else {
            wire_pop(&link->wire);
        }
    }
}

void sender_take_ack(struct native *link, const struct native_header *header, int64_t now_us)
{
    struct sender *sender = &link->sender;
    const uint16_t advance = (uint16_t)(header->ack - sender->acked);
    const uint16_t given_up = (uint16_t)(sender->base - sender->acked);

    if (advance > given_up + sender->in_flight) {
        return;
    }
    /* Of the frames that we gave up on, those that the peer did not skip had arrived after all. */
    const uint16_t settled = MIN(advance, given_up);
    const uint16_t skipped = (uint16_t)(header->skipped - sender->skipped);
    link->wire.counts.expired -= skipped < settled ? (unsigned)(settled - skipped) : 0;
    for (uint16_t left = advance - settled; left > 0; left--) {
        pop_in_flight(link);
    }
    sender->acked = header->ack;
    sender->skipped = header->skipped;
    sender->room = MIN(header->room, NATIVE_WINDOW_FRAMES);
    sender->backoff = 0;
    if (advance > 0) {
        sender->advanced_us = now_us;
        sender->datagram_limit += sender->datagram_limit < MAX_DATAGRAMS;
    }
}

void sender_note_round_trip(struct native *link, int64_t sample_us, int64_t now_us)
{
    struct session *session = &link->session;

    wire_note_round_trip(&link->wire, sample_us);
    link->sender.jitter_us +=
        (llabs(sample_us - link->wire.round_trip_us) - link->sender.jitter_us) / 4;
    session->best_round_trip_us = earlier(session->best_round_trip_us, sample_us);
    link->sender.latest_round_trip_us = sample_us;
    path_note_round_trip(&link->sender.path, sample_us, link->sender.in_flight, now_us);
}

static int64_t retransmit_due_us(struct native *link, uint16_t index)
{
    const struct sender *sender = &link->sender;
    const int64_t expected_us = later(link->wire.round_trip_us, sender->latest_round_trip_us) +
                                later(4 * sender->jitter_us, MIN_MARGIN_US);
    const int64_t wait_us =
        NATIVE_ACK_DELAY_US + earlier(expected_us, link->wire.setup.max_age_us /
                                                       (sender->path.is_congested ? 1 : MIN_TRIES));

    if (index >= sender->in_flight) {
        return WIRE_NEVER;
    }
    /* On a congested path the frame is probably still queued, so each ack restarts the wait. */
    return later(wire_entry(&link->wire, index)->sent_us,
                 sender->path.is_congested ? sender->advanced_us : 0) +
           (wait_us << sender->backoff);
}

static bool may_send_new(const struct native *link)
{
    const struct sender *sender = &link->sender;
    /* Those that we have given up on count too: they may still stand in the network's queue. */
    const uint16_t unacknowledged = (uint16_t)(sender->base + sender->in_flight - sender->acked);

    return link->wire.queued > sender->in_flight && unacknowledged < sender->room &&
           unacknowledged < sender->path.frame_limit;
}

static int64_t new_due_us(struct native *link)
{
    const struct sender *sender = &link->sender;

    if (!may_send_new(link) || sender->datagrams_in_flight >= sender->datagram_limit) {
        return WIRE_NEVER;
    }
    const int64_t unanswered_us =
        sender->in_flight > 0 ? sender->wrote_us - wire_entry(&link->wire, 0)->sent_us : 0;

    /* Pacing is there to fill datagrams, so a full one need not wait. */
    return link->wire.queued - sender->in_flight >= FRAMES_TO_FILL_DATAGRAM
               ? 0
               : sender->wrote_us + path_pace_us(&sender->path, unanswered_us);
}

/* The oldest frame that needs another copy, among those that fit in a datagram with the newest. */
static uint16_t start_of_copies(struct native *link, int64_t now_us)
{
    const unsigned copies = path_copies(&link->sender.path, now_us);
    uint16_t start = link->sender.in_flight;
    size_t bytes = 0;

    for (uint16_t index = start; copies > 1 && index > 0; index--) {
        const struct wire_entry *entry = wire_entry(&link->wire, index - 1U);

        bytes += NATIVE_MAX_FRAME_BYTES - BOOSTED_FD_MAX_LEN + entry->frame.len;
        if (bytes > MAX_REPEATED_BYTES) {
            break;
        }
        start = entry->copies < copies ? (uint16_t)(index - 1U) : start;
    }
    return start;
}

static bool is_silent(const struct native *link, int64_t now_us)
{
    return now_us - link->heard_us > BACKOFF_SILENCE_US;
}

static int64_t copies_due_us(struct native *link, int64_t now_us)
{
    const struct sender *sender = &link->sender;

    return start_of_copies(link, now_us) < sender->in_flight && !is_silent(link, now_us)
               ? sender->wrote_us +
                     path_copy_interval_us(
                         &sender->path,
                         wire_entry(&link->wire, sender->in_flight - 1U)->copies == 1)
               : WIRE_NEVER;
}

int64_t sender_due_us(struct native *link, int64_t now_us)
{
    return earlier(retransmit_due_us(link, 0),
                   earlier(new_due_us(link), copies_due_us(link, now_us)));
}

static struct span begin_resending(struct native *link, int64_t now_us)
{
    struct sender *sender = &link->sender;
    const bool silent = is_silent(link, now_us);

    /* Wi-Fi loses datagrams without being congested, so only silence and delay slow us down. */
    sender->backoff += silent && sender->backoff < MAX_BACKOFF;
    if (silent && sender->datagram_limit >= 2 * MIN_DATAGRAMS) {
        sender->datagram_limit /= 2;
    }
    /* If the peer has sent something well after the frame was due there, the frame was lost. */
    if (link->heard_us - wire_entry(&link->wire, 0)->born_us >
        sender->latest_round_trip_us + 4 * sender->jitter_us + SURELY_LOST_US) {
        path_note_loss(&sender->path, now_us);
    }
    /* Until a loss is known, congestion is as likely, and resending everything would worsen it. */
    const bool is_lossy = path_is_lossy(&sender->path, now_us);
    sender->resending_all = is_lossy && !silent && !path_is_or_was_congested(&sender->path, now_us);
    return (struct span){.is_resend = true, .is_probe = !is_lossy && !silent};
}

bool sender_plan(struct native *link, int64_t now_us, struct span *span)
{
    struct sender *sender = &link->sender;

    if (now_us >= retransmit_due_us(link, 0)) {
        *span = begin_resending(link, now_us);
        return true;
    }
    /* An acknowledgement shows only the first hole, and there may be more behind it. */
    sender->resending_all =
        sender->resending_all && now_us >= retransmit_due_us(link, sender->written_to);
    if (sender->resending_all) {
        *span = (struct span){sender->written_to, true};
        return true;
    }
    *span = (struct span){start_of_copies(link, now_us)};
    return now_us >= new_due_us(link) || now_us >= copies_due_us(link, now_us);
}

void sender_shed(struct native *link, int64_t now_us)
{
    struct sender *sender = &link->sender;
    struct wire *wire = &link->wire;
    struct backlog *backlog = &link->backlog;
    const int64_t max_age_us = wire->setup.max_age_us;
    const int64_t interval_us = service_rate_update(&sender->service_rate, sender->newly_sent,
                                                    wire->queued > sender->in_flight, now_us);
    uint32_t kept = sender->in_flight;

    sender->newly_sent = 0;
    /* Nothing is shed while the oldest frame has time left, since the link may yet recover. */
    if (interval_us == 0 || (now_us - wire_entry(wire, kept)->born_us < max_age_us * 2 / 5 &&
                             wire->queued < NEARLY_FULL_FRAMES)) {
        return;
    }
    backlog->count = 0;
    for (uint32_t i = kept; i < wire->queued; i++) {
        const struct wire_entry *entry = wire_entry(wire, i);

        backlog_add(backlog, &entry->frame,
                    entry->born_us + max_age_us - now_us - wire->round_trip_us, max_age_us / 4);
    }
    const unsigned max_rank = backlog_fair_rank(backlog, interval_us, NEARLY_FULL_FRAMES - kept);
    for (uint32_t i = 0; i < backlog->count; i++) {
        if (backlog->entries[i].rank <= max_rank) {
            *wire_entry(wire, kept++) = *wire_entry(wire, sender->in_flight + i);
        }
    }
    wire->counts.overflowed += wire->queued - kept;
    wire->queued = kept;
}

uint8_t *sender_write(struct native *link, struct span span, uint8_t *out, const uint8_t *end,
                      int64_t now_us)
{
    struct sender *sender = &link->sender;
    struct wire_entry *newest = NULL;
    uint16_t index = span.start;

    for (; out + NATIVE_MAX_FRAME_BYTES <= end; index++) {
        struct wire_entry *entry = wire_entry(&link->wire, index);

        if (index < sender->in_flight) {
            link->wire.counts.repeated++;
            entry->sent_us = span.is_resend ? now_us : entry->sent_us;
        } else if (may_send_new(link)) {
            link->wire.counts.sent++;
            sender->in_flight++;
            sender->newly_sent++;
            entry->sent_us = now_us;
            newest = entry;
        } else {
            break;
        }
        entry->copies = (uint8_t)(span.is_resend ? 1 : MIN(entry->copies + 1, UINT8_MAX));
        out =
            native_put_frame(out, &entry->frame,
                             (uint16_t)earlier((now_us - entry->born_us) / US_PER_MS, UINT16_MAX));
        if (span.is_probe && entry->ends_datagram) {
            break;
        }
    }
    sender->written_to = index;
    sender->wrote_us = now_us;
    if (newest) {
        newest->ends_datagram = true;
        sender->datagrams_in_flight++;
    }
    return out;
}
