/* Keeps the frames that we send until they are acknowledged or too old, and writes them out. */
#include "lib/bridge/native.h"

#include <string.h>
#include <sys/param.h>

void sender_mark(struct native *link, uint16_t index, enum frame_state state)
{
    struct sender *sender = &link->sender;
    struct wire_entry *entry = wire_entry(&link->wire, index);

    if (entry->state != FRAME_ARRIVED) {
        sender->lost =
            (uint16_t)(sender->lost + (state == FRAME_LOST) - (entry->state == FRAME_LOST));

        sender->first_lost =
            state == FRAME_LOST ? MIN(sender->first_lost, index) : sender->first_lost;
        entry->state = (uint8_t)state;
    }
}

static void pop_in_flight(struct native *link, enum frame_state state)
{
    struct sender *sender = &link->sender;

    sender_mark(link, 0, state);
    sender->first_lost = (uint16_t)MAX(sender->first_lost - 1, 0);
    sender->base++;
    sender->in_flight--;
    wire_pop(&link->wire);
}

/* Frames in flight may have arrived, so sending them in a new session could deliver them twice. */
void sender_reset(struct native *link)
{
    link->wire.counts.unconfirmed += link->sender.in_flight;
    while (link->sender.in_flight > 0) {
        pop_in_flight(link, FRAME_SENT);
    }
    memset(&link->sender, 0, sizeof link->sender);
    link->sender.capacity.max_age_us = link->wire.setup.max_age_us;
}

/* A frame is given up as soon as it could no longer arrive in time. */
int64_t sender_expiry_us(struct native *link)
{
    const int64_t least_us = earlier(delay_base_us(&link->delay) / 2, link->delay.outward_us);

    return link->wire.queued > 0
               ? wire_expiry_us(&link->wire) - earlier(least_us, link->wire.setup.max_age_us / 2)
               : WIRE_NEVER;
}

void sender_expire(struct native *link, int64_t now_us)
{
    for (; sender_expiry_us(link) <= now_us; link->wire.counts.expired++) {
        if (link->sender.in_flight > 0) {
            pop_in_flight(link, FRAME_SENT);
        } else {
            wire_pop(&link->wire);
        }
    }
}

void sender_take_ack(struct native *link, const struct native_header *header)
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
    const unsigned arrived = skipped < settled ? (unsigned)(settled - skipped) : 0;

    link->wire.counts.expired -= arrived;
    sender->newly_arrived +=
        link->session.is_extended ? 0 : advance - settled + arrived; /* else the reports say */
    for (uint16_t left = advance - settled; left > 0; left--) {
        pop_in_flight(link, FRAME_ARRIVED);
    }
    sender->acked = header->ack;
    sender->skipped = header->skipped;
    sender->room = MIN(header->room, NATIVE_WINDOW_FRAMES);
    sender->probes = 0;
}

uint8_t *sender_write(struct native *link, struct span span, uint8_t *out, int64_t now_us)
{
    struct sender *sender = &link->sender;
    const uint16_t first_new = sender->in_flight;

    for (uint16_t index = span.start; index < span.start + span.frames; index++) {
        struct wire_entry *entry = wire_entry(&link->wire, index);

        if (index < sender->in_flight) {
            link->wire.counts.repeated++;
            if (entry->state == FRAME_LOST) { /* a repair deserves its copies too */
                entry->repairs = (uint8_t)MIN(entry->repairs + 1, UINT8_MAX);
                entry->copies = 0;
            }
        } else {
            link->wire.counts.sent++;
            entry->begins_batch = index == first_new;
            sender->in_flight++;
        }
        sender_mark(link, index, FRAME_SENT);
        entry->copies = (uint8_t)MIN(entry->copies + 1, UINT8_MAX);
        entry->carrier = (uint16_t)sender->flight.next;
        entry->sent_us = now_us;
        out =
            native_put_frame(out, &entry->frame,
                             (uint16_t)earlier((now_us - entry->born_us) / US_PER_MS, UINT16_MAX));
    }
    return out;
}
