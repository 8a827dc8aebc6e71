#include "lib/bridge/load_shedding.h"

#include "boosted/codec.h"

#include <string.h>

#define SAMPLE_PERIOD_US (100 * US_PER_MS)
#define STALL_US (250 * US_PER_MS)
#define CHECK_INTERVAL_US (20 * US_PER_MS)
#define EXTENDED_MARK 0x80000000U
#define BOOSTED_MARK 0x40000000U
#define GOLDEN_RATIO 2654435761U

int64_t service_rate_update(struct service_rate *service_rate, unsigned served, bool is_waiting,
                            int64_t now_us)
{
    if (!is_waiting || now_us - service_rate->last_served_us > STALL_US) {
        *service_rate = (struct service_rate){.sample_began_us = now_us,
                                              .last_served_us = is_waiting ? now_us : 0};
        return 0;
    }
    if (served == 0) {
        return 0;
    }
    service_rate->last_served_us = now_us;
    service_rate->served += served;
    if (now_us - service_rate->sample_began_us >= SAMPLE_PERIOD_US) {
        service_rate->intervals_us[1] = service_rate->intervals_us[0];
        service_rate->intervals_us[0] =
            later((now_us - service_rate->sample_began_us) / service_rate->served, 1);
        service_rate->sample_began_us = now_us;
        service_rate->served = 0;
    }
    if (now_us < service_rate->next_check_us) {
        return 0;
    }
    service_rate->next_check_us = now_us + CHECK_INTERVAL_US;
    /* Take the shorter, so that one pause is not mistaken for a slow bus. */
    return earlier(service_rate->intervals_us[0], service_rate->intervals_us[1]);
}

void backlog_add(struct backlog *backlog, const struct boosted_frame *frame, int64_t left_us,
                 int64_t margin_us)
{
    backlog->entries[backlog->count++] =
        (struct backlog_entry){later(left_us - margin_us, left_us / 2), frame};
}

/* Sets @p part to the frame's place in its message: 0 for the first or only one. */
static uint32_t identifier_of(const struct boosted_frame *frame, uint8_t *part)
{
    struct boosted_envelope envelope;

    *part = 0;
    if (!boosted_identify(frame, &envelope) || envelope.early) {
        return frame->id | (frame->flags & BOOSTED_FRAME_EXTENDED ? EXTENDED_MARK : 0);
    }
    *part =
        envelope.segment == BOOSTED_SEGMENT_LAST ? 2 : envelope.segment == BOOSTED_SEGMENT_MIDDLE;
    return BOOSTED_MARK | envelope.kind;
}

static void rank_by_identifier(struct backlog *backlog)
{
    const size_t size = 2 * backlog->count;

    memset(backlog->id_counts, 0, size * sizeof backlog->id_counts[0]);
    for (size_t i = backlog->count; i-- > 0;) {
        struct backlog_entry *entry = &backlog->entries[i];
        uint8_t part;
        const uint32_t identifier = identifier_of(entry->frame, &part);
        size_t place = (size_t)((uint64_t)(identifier * GOLDEN_RATIO) * size >> 32);

        while (backlog->id_counts[place].count > 0 &&
               backlog->id_counts[place].identifier != identifier) {
            place = (place + 1) % size;
        }
        struct id_count *seen = &backlog->id_counts[place];

        *seen = (struct id_count){identifier, (uint16_t)(seen->count + (part >= seen->part)), part};
        entry->place = (uint16_t)place;
        entry->rank = seen->count;
    }
    /* A message whose first frame has left must be finished. */
    for (struct backlog_entry *entry = backlog->entries; entry < backlog->entries + backlog->count;
         entry++) {
        const struct id_count *seen = &backlog->id_counts[entry->place];

        entry->rank = seen->part > 0 && entry->rank == seen->count ? 0 : entry->rank;
    }
}

static bool all_leave_in_time(const struct backlog *backlog, unsigned max_rank, int64_t interval_us,
                              size_t room)
{
    size_t ahead = 0;

    for (size_t i = 0; i < backlog->count; i++) {
        const struct backlog_entry *entry = &backlog->entries[i];

        if (entry->rank > max_rank) {
            continue;
        }
        if (ahead == room || (int64_t)ahead * interval_us > later(entry->left_us, 0)) {
            return false;
        }
        ahead++;
    }
    return true;
}

unsigned backlog_fair_rank(struct backlog *backlog, int64_t interval_us, size_t room)
{
    unsigned fits = 1;
    unsigned too_many = (unsigned)backlog->count + 1;

    /* Unranked, every frame stays. Usually they all fit, and then no ranks are needed. */
    if (all_leave_in_time(backlog, 0, interval_us, room)) {
        return too_many;
    }
    rank_by_identifier(backlog);
    while (too_many - fits > 1) {
        const unsigned middle = (fits + too_many) / 2;

        if (all_leave_in_time(backlog, middle, interval_us, room)) {
            fits = middle;
        } else {
            too_many = middle;
        }
    }
    return fits;
}
