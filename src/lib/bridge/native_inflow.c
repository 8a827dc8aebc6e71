/* Puts received frames back in order, and holds them until the bus has room. */
#include "lib/bridge/native.h"

static struct slot *slot_at(struct inflow *in, uint16_t number)
{
    return &in->slots[number % NATIVE_WINDOW_FRAMES];
}

static uint16_t room_in(const struct inflow *in)
{
    return (uint16_t)(in->delivered + NATIVE_WINDOW_FRAMES - in->expected);
}

static void pass_what_is_here(struct inflow *in)
{
    while (room_in(in) > 0 && slot_at(in, in->expected)->present) {
        in->expected++;
    }
}

/* What was acknowledged stays. The old peer could count the rest as unconfirmed, if it lived. */
void inflow_reset(struct inflow *in)
{
    for (uint16_t ahead = 0; ahead < room_in(in); ahead++) {
        slot_at(in, (uint16_t)(in->expected + ahead))->present = false;
    }
    in->origin = in->expected;
    in->skipped = 0;
}

void inflow_skip_to(struct inflow *in, uint16_t base)
{
    const uint16_t distance = (uint16_t)(in->origin + base - in->expected);

    /* A base that is behind us shows as a distance beyond the window. */
    for (uint16_t left = distance <= room_in(in) ? distance : 0; left > 0; left--) {
        const bool is_missing = !slot_at(in, in->expected++)->present;

        in->skipped = (uint16_t)(in->skipped + is_missing);
        in->holes = (uint16_t)(in->holes + is_missing);
    }
    pass_what_is_here(in);
}

bool inflow_store(struct inflow *in, uint16_t sequence, const struct boosted_frame *frame,
                  int64_t expires_us)
{
    const uint16_t number = (uint16_t)(in->origin + sequence);
    struct slot *slot = slot_at(in, number);

    if ((uint16_t)(number - in->expected) >= room_in(in) || slot->present) {
        return false;
    }
    *slot = (struct slot){*frame, true, expires_us};
    pass_what_is_here(in);
    return true;
}

/* Returns how many the bus took. */
static unsigned deliver_in_order(struct native *link, int64_t now_us)
{
    const struct wire_setup *setup = &link->wire.setup;
    struct inflow *in = &link->in;
    unsigned taken = 0;

    for (; in->delivered != in->expected; in->delivered++) {
        struct slot *slot = slot_at(in, in->delivered);

        if (!slot->present) {
            in->holes--;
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
    struct inflow *in = &link->in;
    struct backlog *backlog = &link->backlog;
    const struct waiter *waiter = backlog->waiters;

    backlog->count = 0;
    for (uint16_t number = in->delivered; number != in->expected; number++) {
        const struct slot *slot = slot_at(in, number);

        if (slot->present) {
            backlog_add(backlog, &slot->frame, slot->expires_us - now_us,
                        link->wire.setup.max_age_us / 4);
        }
    }
    const unsigned max_rank = backlog_fair_rank(backlog, interval_us, NATIVE_WINDOW_FRAMES);
    for (uint16_t number = in->delivered; number != in->expected; number++) {
        struct slot *slot = slot_at(in, number);

        if (slot->present && waiter++->rank > max_rank) {
            slot->present = false;
            in->holes++;
            link->wire.counts.overflowed++;
        }
    }
}

int64_t inflow_deliver(struct native *link, int64_t now_us)
{
    struct inflow *in = &link->in;
    const unsigned taken = deliver_in_order(link, now_us);
    const int64_t interval_us =
        drain_note(&in->drain, taken, in->delivered != in->expected, now_us);

    if (interval_us > 0) {
        shed(link, interval_us, now_us);
        in->drain.served += deliver_in_order(link, now_us);
    }
    link->wire.held = (uint16_t)(in->expected - in->delivered - in->holes);
    return in->delivered != in->expected ? slot_at(in, in->delivered)->expires_us : WIRE_NEVER;
}
