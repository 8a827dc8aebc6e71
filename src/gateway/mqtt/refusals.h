/* Logs the publishes that a broker refuses, and keeps the latest of each topic to try again. */
#ifndef GATEWAY_MQTT_REFUSALS_H
#define GATEWAY_MQTT_REFUSALS_H

#include "gateway/mqtt/message_queue.h"

/** Starts as zeros, and lasts from one connection to the next. */
struct refusals {
    struct queued_message *held; /* the longest held first */
    size_t held_count;
    size_t retries_due;
    int64_t next_retry_ns;
    uint64_t count; /* since the broker last took everything */
    int64_t next_warning_ns;
};

/** Takes over @p queued. */
void refusals_add(struct refusals *refusals, struct queued_message *queued, const char *cause);
void refusals_note_accepted(struct refusals *refusals, const char *topic);

/** Whether a topic that starts with @p prefix was refused, and has not been accepted since. */
bool refusals_include(const struct refusals *refusals, const char *prefix);

/** A copy of a message to send again now, for the caller to free(), or NULL. */
struct queued_message *refusals_next_retry(struct refusals *refusals);

/** Logs it if the refusals are over. Call this only when every publish has had its answer. */
void refusals_report_end(struct refusals *refusals);

/** Frees the held messages, but keeps the count. */
void refusals_drop_held(struct refusals *refusals);

#endif
