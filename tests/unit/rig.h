/* Portable profiles on one bus, on a clock that the test owns. There is one rig at a time. */
#ifndef TESTS_RIG_H
#define TESTS_RIG_H

#include "boosted/profile.h"
#include "check.h"

struct node {
    const struct boosted_profile *profile;
    void *config; /* the defaults; change it before rig_start() */
    void *state;
    struct boosted_pack pack; /* fixed at 80 % */
    struct boosted_host host;
    uint64_t due_ms;
    bool running;
    bool mute; /* the host refuses its frames */
};

struct sent {
    uint64_t time_ms; /* since rig_reset() */
    const struct node *node;
    struct boosted_frame frame;
};

/** Forgets everything. The profiles' clock then reads @p clock_start_ms. */
void rig_reset(uint32_t clock_start_ms);

struct node *rig_add(const struct boosted_profile *profile);
struct node *rig_start(struct node *node);
void rig_run(uint64_t duration_ms);
uint64_t rig_now(void);

/** Lets time pass without running anybody, as a busy machine would. */
void rig_stall(uint64_t duration_ms);

/** A frame from outside, such as "10343162#010C00". */
void rig_inject(const char *text);
void rig_inject_frame(const struct boosted_frame *frame);

/** The capture's ESC pings, for @p duration_ms. */
void rig_run_with_pings(uint64_t duration_ms);

void rig_button(struct node *node, bool down);
void rig_press(struct node *node, unsigned count);
void rig_settings_changed(struct node *node);

/** Gives frames to @p watch instead of keeping them, for long runs. */
void rig_stream(void (*watch)(const struct sent *sent));

/** Forgets the frames and the log lines so far. */
void rig_clear(void);

/* An @p id is a 20-bit header, which matches any counter, or an early dialect's identifier. */
size_t rig_count(uint32_t id);
const struct sent *rig_nth(uint32_t id, size_t index); /* fails the test if there is none */
const struct sent *rig_last(uint32_t id);
const struct sent *rig_all(size_t *count);

/** The payloads sent as @p id, each as hex and a space. */
const char *rig_payloads(uint32_t id);

bool rig_logged(const char *words);

/** One of a node's status values, as text: "3", "yes" or "announcing". */
const char *rig_status(const struct node *node, const char *key);

#define assert_payload(sent, hex) \
    assert_string_equal(hex_of((sent)->frame.data, (sent)->frame.len), hex)

/** Fails unless @p id was sent at least twice, always this long and this far apart. */
void assert_periodic(uint32_t id, uint8_t len, uint64_t period_ms);

#endif
