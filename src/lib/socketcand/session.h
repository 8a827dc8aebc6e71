/* The server's side of one socketcand connection, with no socket and no clock. */
#ifndef LIB_SOCKETCAND_SESSION_H
#define LIB_SOCKETCAND_SESSION_H

#include "boosted/frame.h"
#include "lib/support/clock.h"

#include <stddef.h>

#define SOCKETCAND_MAX_JOBS 64 /* cyclic sends, and as many subscriptions */
#define SOCKETCAND_COMMAND_SIZE 256
#define SOCKETCAND_OUTPUT_SIZE ((size_t)128 * 1024)

enum socketcand_mode {
    SOCKETCAND_NO_BUS,
    SOCKETCAND_BCM,
    SOCKETCAND_RAW
};

/** Sessions may share one. */
struct socketcand_counts {
    uint64_t sent;     /* frames put in a client's output */
    uint64_t too_slow; /* frames that did not fit there */
    uint64_t left_out; /* remote, FD and error frames */
    uint64_t bad_commands;
};

struct socketcand_setup {
    const char *bus;
    struct socketcand_counts *counts;
    void *context;
    void (*transmit)(void *context, const struct boosted_frame *frame);
    void (*on_bad_command)(void *context, const char *command, const char *why);
    bool leaves_no_space; /* between frames, in raw mode */
};

struct socketcand_job {
    struct boosted_frame frame; /* the one to send, or the last that passed the filter */
    int64_t interval_ns;
    int64_t due_ns; /* of the next send, or the earliest time to forward another */
    /* The rest are for subscriptions. */
    int64_t wall_ns;
    uint8_t mask[BOOSTED_CLASSIC_MAX_LEN];
    bool changes_only;
    bool has_heard;
    bool is_held;
};

struct socketcand_jobs {
    size_t count;
    struct socketcand_job items[SOCKETCAND_MAX_JOBS];
};

struct socketcand_session {
    struct socketcand_setup setup;
    enum socketcand_mode mode;
    struct socketcand_jobs sends;
    struct socketcand_jobs subscriptions;
    bool in_command;
    size_t command_size;
    char command[SOCKETCAND_COMMAND_SIZE];
    int64_t pause_ends_ns; /* or NEVER_NS */
    size_t before_pause;   /* bytes of output that may go meanwhile */
    size_t output_size;
    char output[SOCKETCAND_OUTPUT_SIZE];
};

/** @p session must be zeroed. Puts the greeting in the output. */
void socketcand_begin(struct socketcand_session *session, const struct socketcand_setup *setup);

/** Takes bytes from the client. Returns NULL, or why the connection must be closed. */
const char *socketcand_receive(struct socketcand_session *session, const char *bytes, size_t size,
                               int64_t now_ns);

/** Offers a frame from the bus. socketcand_poll() must follow. */
void socketcand_hear(struct socketcand_session *session, const struct boosted_frame *frame,
                     int64_t stamp_ns);

/** Does what is due, and returns when to call again, or NEVER_NS. */
int64_t socketcand_poll(struct socketcand_session *session, int64_t now_ns);

/** How many bytes at the start of the output may be written now. */
size_t socketcand_writable(const struct socketcand_session *session);
void socketcand_written(struct socketcand_session *session, size_t size);

#endif
