/*
 * A profile is a state machine on one bus. Frames and time go in; frames and log lines come out.
 * It never blocks, and its host never calls it from inside one of its own calls to the host.
 */
#ifndef BOOSTED_PROFILE_H
#define BOOSTED_PROFILE_H

#include "boosted/frame.h"
#include "boosted/pack.h"
#include "boosted/schedule.h"
#include "boosted/setting.h"

/** Raised whenever a struct that a plugin shares with the daemon changes. */
#define BOOSTED_PROFILE_ABI 1U

/** A shared object offers its profile as a `const struct boosted_profile` of this name. */
#define BOOSTED_PLUGIN_SYMBOL "boosted_plugin"

enum boosted_log_level {
    BOOSTED_LOG_ERROR,
    BOOSTED_LOG_WARNING,
    BOOSTED_LOG_INFO
};

/** The world as a profile sees it. It outlives the profile. Arguments are borrowed until return. */
struct boosted_host {
    void *context;
    /** Queues @p frame. False means that it will not be sent; the host has counted the loss. */
    bool (*send)(void *context, const struct boosted_frame *frame);
    void (*log)(void *context, enum boosted_log_level level, const char *line);
    /** The cells' present values, for a profile that has a pack_design; otherwise NULL. */
    const struct boosted_pack *pack;
    /** Optional. Asks the pack to forget its latched faults; those that still hold come back. */
    void (*clear_faults)(void *context);
};

/** Takes a profile's status, one value a call. Keys are in snake_case and carry their unit. */
struct boosted_status {
    void *context;
    void (*count)(void *context, const char *key, uint32_t value);
    void (*flag)(void *context, const char *key, bool value);
    void (*text)(void *context, const char *key, const char *value);
};

/** Only start and on_time are required. now_ms is monotonic and wraps. */
struct boosted_profile {
    uint32_t abi; /* BOOSTED_PROFILE_ABI; stays the first member in every version */
    const char *name;
    const char *summary;
    struct boosted_schema schema;
    size_t state_size;
    /** Makes this a battery: the host then supplies a pack of this design, and its settings. */
    const struct boosted_pack_design *pack_design;

    /** @p state is zeroed. It, @p config and @p host stay where they are until stop. */
    void (*start)(void *state, const void *config, const struct boosted_host *host,
                  uint32_t now_ms);
    /** @p frame comes from another node. It may be of any kind and length. */
    void (*on_frame)(void *state, const struct boosted_frame *frame, uint32_t now_ms);
    /**
     * Does what is due, and returns the milliseconds until more will be, or BOOSTED_NEVER_MS.
     * The host calls it when that time has passed, and after every other call but status and stop.
     */
    uint32_t (*on_time)(void *state, uint32_t now_ms);
    /** The button went down or up; already debounced. */
    void (*on_button)(void *state, bool down, uint32_t now_ms);
    /** The host has changed live settings in the config that start was given. */
    void (*on_settings)(void *state, uint32_t now_ms);
    void (*status)(const void *state, const struct boosted_status *status);
    void (*stop)(void *state);
};

#endif
