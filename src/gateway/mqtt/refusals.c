#include "gateway/mqtt/refusals.h"

#include "lib/support/clock.h"
#include "lib/support/log.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define MAX_HELD 2048 /* every topic of 32 batteries */
#define RETRY_PAUSE_NS (5 * NS_PER_S)
#define WARNING_PAUSE_NS (3600 * NS_PER_S)

static bool drop(struct refusals *refusals, const char *topic)
{
    for (struct queued_message **at = &refusals->held; *at; at = &(*at)->next) {
        struct queued_message *held = *at;

        if (strcmp(held->message.topic, topic) == 0) {
            *at = held->next;
            refusals->held_count--;
            free(held);
            return true;
        }
    }
    return false;
}

void refusals_add(struct refusals *refusals, struct queued_message *queued, const char *cause)
{
    const int64_t now_ns = monotonic_ns();

    if (refusals->count++ == 0) {
        refusals->next_retry_ns = now_ns + RETRY_PAUSE_NS;
    }
    if (refusals->count == 1 || now_ns >= refusals->next_warning_ns) {
        refusals->next_warning_ns = now_ns + WARNING_PAUSE_NS;
        log_warning("mqtt", "the broker refuses to publish %s: %s (%" PRIu64 " so far)",
                    queued->message.topic, cause, refusals->count);
    }
    drop(refusals, queued->message.topic);
    if (refusals->held_count == MAX_HELD) {
        drop(refusals, refusals->held->message.topic);
    }
    struct queued_message **end = &refusals->held;
    while (*end) {
        end = &(*end)->next;
    }
    queued->next = NULL;
    *end = queued;
    refusals->held_count++;
}

void refusals_note_accepted(struct refusals *refusals, const char *topic)
{
    if (drop(refusals, topic)) {
        refusals->retries_due = refusals->held_count; /* the broker's rules have changed */
    }
}

bool refusals_include(const struct refusals *refusals, const char *prefix)
{
    const struct queued_message *held = refusals->held;

    while (held && strncmp(held->message.topic, prefix, strlen(prefix)) != 0) {
        held = held->next;
    }
    return held != NULL;
}

struct queued_message *refusals_next_retry(struct refusals *refusals)
{
    if (!refusals->held ||
        (refusals->retries_due == 0 && monotonic_ns() < refusals->next_retry_ns)) {
        return NULL;
    }
    refusals->retries_due -= refusals->retries_due > 0;
    refusals->next_retry_ns = monotonic_ns() + RETRY_PAUSE_NS;
    return message_copy(&refusals->held->message);
}

void refusals_report_end(struct refusals *refusals)
{
    if (refusals->count > 0 && !refusals->held) {
        log_info("mqtt", "the broker accepts every topic again, after %" PRIu64 " refusals",
                 refusals->count);
        refusals->count = 0;
    }
}

void refusals_drop_held(struct refusals *refusals)
{
    while (refusals->held) {
        drop(refusals, refusals->held->message.topic);
    }
    refusals->retries_due = 0;
}
