/* A transport for messages to the battery and back: CAN or serial. It may lose them. */
#ifndef BOOSTEDCTL_FIRMWARE_CHANNEL_H
#define BOOSTEDCTL_FIRMWARE_CHANNEL_H

#include "boostedctl/session.h"
#include "portable/service/message.h"

struct channel_user {
    struct session *session;
    const char *name;
    void *context;
    void (*on_message)(void *context, const struct service_message *message);
};

enum channel_state {
    CHANNEL_IDLE,
    CHANNEL_BUSY, /* a message is on its way */
    CHANNEL_BROKEN
};

struct channel_type {
    const char *silence_advice;
    /** @p user outlives the channel. */
    void *(*open)(const struct channel_user *user, struct error *error);
    void (*close)(void *channel);
    /** Abandons any message that is still being sent or received. */
    void (*send)(void *channel, const struct service_message *message);
    /**
     * Call it on each turn of the loop, and each millisecond while busy. Sets @p error if broken.
     */
    enum channel_state (*work)(void *channel, struct error *error);
};

extern const struct channel_type can_channel;
extern const struct channel_type serial_channel;

#endif
