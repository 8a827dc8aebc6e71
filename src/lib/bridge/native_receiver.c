/* Puts received frames back in order, and holds them until the bus has room. */
#include "lib/bridge/native.h"

#define FAILING_FOR_US (2000 * US_PER_MS)

static struct slot *slot_at(struct receiver *receiver, uint16_t number)
{
    return &receiver->slots[number % NATIVE_WINDOW_FRAMES];
}

uint16_t receiver_room(const struct receiver *receiver)
{
    return (uint16_t)(receiver->delivered + NATIVE_WINDOW_FRAMES - receiver->expected);
}

/* Returns whether that frame was there. */
static bool pass_expected(struct receiver *receiver)
{
    const bool present = slot_at(receiver, receiver->expected++)->present;

    receiver->early = (uint16_t)(receiver->early - present);
    receiver->holes = (uint16_t)(receiver->holes + !present);
    return present;
}

static void advance_expected(struct receiver *receiver)
{
    while (receiver->early > 0 && slot_at(receiver, receiver->expected)->present) {
        pass_expected(receiver);
    }
    if ((int16_t)(receiver->first_early - receiver->expected) < 0) {
        receiver->first_early = receiver->expected;
    }
    while (receiver->early > 0 && !slot_at(receiver, receiver->first_early)->present) {
        receiver->first_early++;
    }
}

/* Acknowledged frames are still delivered. The peer, if it still runs, counts the rest as lost. */
void receiver_reset(struct receiver *receiver)
{
    for (uint16_t number = receiver->expected; receiver->early > 0; number++) {
        receiver->early = (uint16_t)(receiver->early - slot_at(receiver, number)->present);
        slot_at(receiver, number)->present = false;
    }
    receiver->origin = receiver->expected;
    receiver->skipped = 0;
}

void receiver_skip_to(struct receiver *receiver, uint16_t base)
{
    const uint16_t distance = (uint16_t)(receiver->origin + base - receiver->expected);

    /* A base that is behind us shows as a distance beyond the window. */
    for (uint16_t left = distance <= receiver_room(receiver) ? distance : 0; left > 0; left--) {
        receiver->skipped = (uint16_t)(receiver->skipped + !pass_expected(receiver));
    }
    advance_expected(receiver);
}

bool receiver_store(struct receiver *receiver, uint16_t sequence, const struct boosted_frame *frame,
                    int64_t expires_us)
{
    const uint16_t number = (uint16_t)(receiver->origin + sequence);
    struct slot *slot = slot_at(receiver, number);

    if ((uint16_t)(number - receiver->expected) >= receiver_room(receiver) || slot->present) {
        return false;
    }
    *slot = (struct slot){*frame, true, expires_us};
    if (receiver->early++ == 0 || (int16_t)(number - receiver->first_early) < 0) {
        receiver->first_early = number;
    }
    advance_expected(receiver);
    return true;
}

/*
 * Waiting for a lost frame must not cost those behind it. Such a frame is counted here, and the
 * peer takes it to have arrived. Returns when the wait for the next one ends.
 */
static int64_t give_up_holes(struct native *link, int64_t now_us)
{
    struct receiver *receiver = &link->receiver;

    /* Once frames are lost anyway, allow for the doubt in their age too. */
    const int64_t margin_us = link->wire.setup.max_age_us / 100 +
                              (now_us < receiver->failing_until_us ? link->delay.best_us / 2 : 0);

    while (receiver->early > 0) {
        const int64_t due_us = slot_at(receiver, receiver->first_early)->expires_us - margin_us;

        if (due_us > now_us) {
            return due_us;
        }
        receiver->failing_until_us = now_us + FAILING_FOR_US;
        while (!pass_expected(receiver)) {
            link->wire.counts.expired++;
        }
        advance_expected(receiver);
    }
    return WIRE_NEVER;
}

/* Returns how many the bus took. */
static unsigned deliver_in_order(struct native *link, int64_t now_us)
{
    const struct wire_setup *setup = &link->wire.setup;
    struct receiver *receiver = &link->receiver;
    unsigned taken = 0;

    for (; receiver->delivered != receiver->expected; receiver->delivered++) {
        struct slot *slot = slot_at(receiver, receiver->delivered);

        if (!slot->present) {
            receiver->holes--;
        } else if (slot->expires_us <= now_us) {
            link->wire.counts.expired++;
        } else if (setup->has_room(setup->context)) {
            setup->deliver(setup->context, &slot->frame, slot->expires_us);
            taken++;
        } else {
            break;
        }
        slot->present = false;
    }
    return taken;
}

static void shed(struct native *link, int64_t interval_us, int64_t now_us)
{
    struct receiver *receiver = &link->receiver;
    struct backlog *backlog = &link->backlog;
    const struct backlog_entry *entry = backlog->entries;

    backlog->count = 0;
    for (uint16_t number = receiver->delivered; number != receiver->expected; number++) {
        const struct slot *slot = slot_at(receiver, number);

        if (slot->present) {
            backlog_add(backlog, &slot->frame, slot->expires_us - now_us,
                        link->wire.setup.max_age_us / 4);
        }
    }
    const unsigned max_rank = backlog_fair_rank(backlog, interval_us, NATIVE_WINDOW_FRAMES);
    for (uint16_t number = receiver->delivered; number != receiver->expected; number++) {
        struct slot *slot = slot_at(receiver, number);

        if (slot->present && entry++->rank > max_rank) {
            slot->present = false;
            receiver->holes++;
            link->wire.counts.overflowed++;
        }
    }
}

int64_t receiver_deliver(struct native *link, int64_t now_us)
{
    struct receiver *receiver = &link->receiver;
    const int64_t waits_until_us = give_up_holes(link, now_us);
    const unsigned taken = deliver_in_order(link, now_us);
    const int64_t interval_us = service_rate_update(
        &receiver->service_rate, taken, receiver->delivered != receiver->expected, now_us);

    if (interval_us > 0) {
        shed(link, interval_us, now_us);
        receiver->service_rate.served += deliver_in_order(link, now_us);
    }
    link->wire.held = (uint16_t)(receiver->expected - receiver->delivered - receiver->holes);
    return earlier(waits_until_us, receiver->delivered != receiver->expected
                                       ? slot_at(receiver, receiver->delivered)->expires_us
                                       : WIRE_NEVER);
}
