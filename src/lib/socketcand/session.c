#include "lib/socketcand/session.h"

#include "lib/socketcand/command.h"
#include "lib/support/append.h"

#include <inttypes.h>
#include <string.h>
#include <sys/param.h>

/* python-can gives up unless the answer to rawmode is alone in its read. */
#define PAUSE_NS (250 * NS_PER_MS)
#define MIN_CYCLE_NS NS_PER_MS
#define REPLY_RESERVE_BYTES 1024
#define FRAME_TEXT_SIZE 80

static const char not_the_protocol[] = "it does not speak the socketcand protocol";

static bool put(struct socketcand_session *session, const char *text, size_t spare)
{
    const size_t size = strlen(text);

    if (session->output_size + size + spare > SOCKETCAND_OUTPUT_SIZE) {
        return false;
    }
    memcpy(session->output + session->output_size, text, size);
    session->output_size += size;
    return true;
}

static const char *reply(struct socketcand_session *session, const char *text)
{
    return put(session, text, 0) ? NULL : "it does not read the answers to its commands";
}

static void put_frame(struct socketcand_session *session, const struct boosted_frame *frame,
                      int64_t stamp_ns)
{
    static const char digits[] = "0123456789ABCDEF";
    const bool raw = session->mode == SOCKETCAND_RAW;
    char text[FRAME_TEXT_SIZE] = "";

    /*
     * python-can 4.1 discards the character after the last whole frame of a read, so a space
     * stands there. It goes in front, since python-can warns of one at the end of a read.
     * SavvyCAN loses a frame after any such character, if its read ends at the word "frame".
     */
    append(text, sizeof text, "%s< frame %0*" PRIX32 " %" PRId64 ".%06" PRId64 " ",
           raw && !session->setup.leaves_no_space ? " " : "",
           frame->flags & BOOSTED_FRAME_EXTENDED ? 8 : 3, frame->id, stamp_ns / NS_PER_S,
           stamp_ns % NS_PER_S / NS_PER_US);
    char *end = text + strlen(text);
    for (size_t i = 0; i < frame->len; i++) {
        *end++ = digits[frame->data[i] / 16];
        *end++ = digits[frame->data[i] % 16];
        if (!raw) {
            *end++ = ' ';
        }
    }
    memcpy(end, " >", sizeof " >");
    if (put(session, text, REPLY_RESERVE_BYTES)) {
        session->setup.counts->sent++;
    } else {
        session->setup.counts->too_slow++;
    }
}

static struct socketcand_job *find_job(struct socketcand_jobs *jobs,
                                       const struct boosted_frame *frame)
{
    for (size_t i = 0; i < jobs->count; i++) {
        if (jobs->items[i].frame.id == frame->id && jobs->items[i].frame.flags == frame->flags) {
            return &jobs->items[i];
        }
    }
    return NULL;
}

/* Returns NULL, or what is wrong. */
static const char *change_jobs(struct socketcand_session *session,
                               const struct socketcand_command *command, int64_t now_ns)
{
    const enum socketcand_verb verb = command->verb;
    struct socketcand_jobs *jobs =
        verb >= SOCKETCAND_SUBSCRIBE ? &session->subscriptions : &session->sends;
    struct socketcand_job *job = find_job(jobs, &command->frame);

    if (verb == SOCKETCAND_UPDATE || verb == SOCKETCAND_DELETE || verb == SOCKETCAND_UNSUBSCRIBE) {
        if (!job) {
            return "no such job";
        }
        if (verb == SOCKETCAND_UPDATE) {
            job->frame = command->frame;
        } else {
            memmove(job, &jobs->items[--jobs->count], sizeof *job);
        }
        return NULL;
    }
    if (!job && jobs->count == SOCKETCAND_MAX_JOBS) {
        return "too many jobs";
    }
    job = job ? job : &jobs->items[jobs->count++];
    *job = (struct socketcand_job){command->frame, command->interval_ns, now_ns,
                                   .changes_only = verb == SOCKETCAND_FILTER};
    memcpy(job->mask, command->frame.data, sizeof job->mask);
    if (verb == SOCKETCAND_ADD) {
        if (job->interval_ns > 0 && job->interval_ns < MIN_CYCLE_NS) {
            job->interval_ns = MIN_CYCLE_NS;
        }
        job->due_ns = job->interval_ns > 0 ? now_ns + job->interval_ns : NEVER_NS;
        session->setup.transmit(session->setup.context, &job->frame);
    }
    return NULL;
}

static const char *enter_mode(struct socketcand_session *session, enum socketcand_mode mode,
                              int64_t now_ns)
{
    const char *failure = reply(session, "< ok >");

    if (mode != session->mode) {
        session->sends.count = 0;
        session->subscriptions.count = 0;
    }
    session->mode = mode;
    if (mode == SOCKETCAND_RAW) {
        session->before_pause = session->output_size;
        session->pause_ends_ns = now_ns + PAUSE_NS;
    }
    return failure;
}

static void count_bad_command(struct socketcand_session *session, const char *why)
{
    session->setup.counts->bad_commands++;
    session->setup.on_bad_command(session->setup.context, session->command, why);
}

static const char *reject(struct socketcand_session *session, const char *why)
{
    char text[FRAME_TEXT_SIZE] = "";

    count_bad_command(session, why);
    append(text, sizeof text, "< error %s >", why);
    return reply(session, text);
}

static const char *open_bus(struct socketcand_session *session, const char *bus, int64_t now_ns)
{
    if (strcmp(bus, session->setup.bus) == 0) {
        return enter_mode(session, SOCKETCAND_BCM, now_ns);
    }
    reply(session, "< error could not open bus >");
    return "it asked for another bus";
}

static const char *run_command(struct socketcand_session *session, int64_t now_ns)
{
    char words[SOCKETCAND_COMMAND_SIZE];
    struct socketcand_command command;

    memcpy(words, session->command, sizeof words);
    const bool parsed = socketcand_parse(words, &command);
    if (session->mode == SOCKETCAND_NO_BUS) {
        return parsed && command.verb == SOCKETCAND_OPEN ? open_bus(session, command.bus, now_ns)
                                                         : not_the_protocol;
    }
    /* A client that speaks again is not waiting for its ok. */
    session->pause_ends_ns = NEVER_NS;
    if (command.verb == SOCKETCAND_UNKNOWN || command.verb == SOCKETCAND_OPEN ||
        (command.verb >= SOCKETCAND_ADD && session->mode == SOCKETCAND_RAW)) {
        return reject(session, "unknown command");
    }
    if (!parsed && command.verb == SOCKETCAND_SEND) {
        /* socketcand gives no answer either: clients expect only frames while they send. */
        count_bad_command(session, "not a classic data frame");
        return NULL;
    }
    if (!parsed) {
        return reject(session, "wrong arguments");
    }
    switch (command.verb) {
    case SOCKETCAND_RAWMODE:
        return enter_mode(session, SOCKETCAND_RAW, now_ns);
    case SOCKETCAND_BCMMODE:
        return enter_mode(session, SOCKETCAND_BCM, now_ns);
    case SOCKETCAND_ECHO:
        return reply(session, "< echo >");
    case SOCKETCAND_SEND:
        session->setup.transmit(session->setup.context, &command.frame);
        return NULL;
    default: {
        const char *why = change_jobs(session, &command, now_ns);

        return why ? reject(session, why) : NULL;
    }
    }
}

void socketcand_begin(struct socketcand_session *session, const struct socketcand_setup *setup)
{
    session->setup = *setup;
    session->pause_ends_ns = NEVER_NS;
    reply(session, "< hi >");
}

/* Stray bytes end the session. If they were skipped, a web page could send commands by HTTP. */
static const char *take_byte(struct socketcand_session *session, char byte, int64_t now_ns)
{
    if (!session->in_command) {
        session->in_command = byte == '<';
        session->command_size = 0;
        return byte != '\0' && strchr("< \t\r\n", byte) ? NULL : not_the_protocol;
    }
    if (byte == '>') {
        session->in_command = false;
        session->command[session->command_size] = '\0';
        return run_command(session, now_ns);
    }
    if (byte < ' ' || byte > '~' || byte == '<') {
        return not_the_protocol;
    }
    if (session->command_size == SOCKETCAND_COMMAND_SIZE - 1) {
        return "its command is too long";
    }
    session->command[session->command_size++] = byte;
    return NULL;
}

const char *socketcand_receive(struct socketcand_session *session, const char *bytes, size_t size,
                               int64_t now_ns)
{
    const char *failure = NULL;

    for (size_t i = 0; i < size && !failure; i++) {
        failure = take_byte(session, bytes[i], now_ns);
    }
    return failure;
}

static bool passes_change_filter(const struct socketcand_job *job,
                                 const struct boosted_frame *frame)
{
    for (size_t i = 0; i < sizeof job->mask; i++) {
        const unsigned before = i < job->frame.len ? job->frame.data[i] : 0;
        const unsigned after = i < frame->len ? frame->data[i] : 0;

        if ((before ^ after) & job->mask[i]) {
            return true;
        }
    }
    return !job->changes_only || !job->has_heard;
}

void socketcand_hear(struct socketcand_session *session, const struct boosted_frame *frame,
                     int64_t stamp_ns)
{
    if (session->mode == SOCKETCAND_RAW) {
        if (frame->flags & ~BOOSTED_FRAME_EXTENDED) {
            session->setup.counts->left_out++;
        } else {
            put_frame(session, frame, stamp_ns);
        }
        return;
    }
    struct socketcand_job *job = find_job(&session->subscriptions, frame);
    if (job && passes_change_filter(job, frame)) {
        job->frame = *frame;
        job->wall_ns = stamp_ns;
        job->has_heard = true;
        job->is_held = job->interval_ns > 0;
        if (!job->is_held) {
            put_frame(session, frame, stamp_ns);
        }
    }
}

int64_t socketcand_poll(struct socketcand_session *session, int64_t now_ns)
{
    if (session->pause_ends_ns <= now_ns) {
        session->pause_ends_ns = NEVER_NS;
    }
    int64_t next_ns = session->pause_ends_ns;

    for (size_t i = 0; i < session->sends.count; i++) {
        struct socketcand_job *job = &session->sends.items[i];

        if (job->due_ns <= now_ns) {
            /* This keeps the phase. Missed cycles are skipped, and not sent in a burst. */
            job->due_ns = now_ns + job->interval_ns - (now_ns - job->due_ns) % job->interval_ns;
            session->setup.transmit(session->setup.context, &job->frame);
        }
        next_ns = MIN(next_ns, job->due_ns);
    }
    for (size_t i = 0; i < session->subscriptions.count; i++) {
        struct socketcand_job *job = &session->subscriptions.items[i];

        if (job->is_held && job->due_ns <= now_ns) {
            job->is_held = false;
            job->due_ns = now_ns + job->interval_ns;
            put_frame(session, &job->frame, job->wall_ns);
        }
        next_ns = job->is_held ? MIN(next_ns, job->due_ns) : next_ns;
    }
    return next_ns;
}

size_t socketcand_writable(const struct socketcand_session *session)
{
    return session->pause_ends_ns == NEVER_NS ? session->output_size : session->before_pause;
}

void socketcand_written(struct socketcand_session *session, size_t size)
{
    session->output_size -= size;
    session->before_pause -= size < session->before_pause ? size : session->before_pause;
    memmove(session->output, session->output + size, session->output_size);
}
