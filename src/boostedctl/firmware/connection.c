#include "boostedctl/firmware/connection.h"

#include "boostedctl/firmware/channel.h"
#include "boostedctl/firmware/refusal.h"
#include "lib/support/memory.h"
#include "lib/support/timer.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define REPLY_TIMEOUT_NS (1200 * NS_PER_MS) /* by then the battery's ISO-TP has given up too */
#define SIGNED_REPLY_TIMEOUT_NS (7 * NS_PER_S)
#define MAX_TRANSFER_NS (10 * NS_PER_S)
#define BUSY_PAUSE_MS 20
#define PART_BYTES 128U
#define SIGNED_TRIES 5

enum outcome {
    ANSWERED,
    REFUSED,
    SILENT,
    ENDED /* by a signal, or the channel's loss */
};

struct connection {
    struct session session;
    struct channel_user user;
    const struct channel_type *type;
    void *channel;
    struct timer timer;
    int32_t timeout_ms;
    bool synchronised; /* no reply to an earlier request can still come */
    bool has_heard;
    const struct service_message *awaited; /* the request, until its reply has come */
    struct service_message reply;
    uint8_t refusal;
};

static bool answers(const struct service_message *reply, const struct service_message *request)
{
    if (reply->command == (SERVICE_REPLY | SERVICE_REFUSED)) {
        return reply->len >= 4 && reply->data[0] == request->command;
    }
    if (reply->command == (SERVICE_REPLY | SERVICE_ACCEPTED)) {
        return reply->len >= 1 && reply->data[0] == request->command;
    }
    return reply->command == (SERVICE_REPLY | request->command) &&
           (request->command != SERVICE_PING ||
            (reply->len >= request->len && memcmp(reply->data, request->data, request->len) == 0));
}

static void on_message(void *context, const struct service_message *message)
{
    struct connection *connection = context;

    if (connection->awaited && answers(message, connection->awaited)) {
        connection->reply = *message;
        connection->awaited = NULL;
        connection->has_heard = true;
    }
}

static void wake_loop(void *context, int64_t due_ns)
{
    (void)context;
    (void)due_ns;
}

static bool is_serial(const char *name)
{
    struct stat found;

    return strchr(name, '/') || (stat(name, &found) == 0 && S_ISCHR(found.st_mode));
}

struct connection *connection_open(const char *name, int32_t timeout_ms, struct error *error)
{
    struct connection *connection = allocate(sizeof *connection, error);

    if (!connection) {
        return NULL;
    }
    connection->user = (struct channel_user){&connection->session, name, connection, on_message};
    connection->type = is_serial(name) ? &serial_channel : &can_channel;
    connection->timeout_ms = timeout_ms;
    if (!session_open(&connection->session, error) ||
        !timer_open(&connection->timer, connection->session.loop, wake_loop, NULL, error) ||
        !(connection->channel = connection->type->open(&connection->user, error))) {
        connection_close(connection);
        return NULL;
    }
    return connection;
}

void connection_close(struct connection *connection)
{
    if (!connection) {
        return;
    }
    if (connection->channel) {
        connection->type->close(connection->channel);
    }
    timer_close(&connection->timer);
    session_close(&connection->session);
    free(connection);
}

int32_t connection_set_timeout(struct connection *connection, int32_t timeout_ms)
{
    const int32_t before_ms = connection->timeout_ms;

    connection->timeout_ms = timeout_ms;
    return before_ms;
}

uint8_t connection_refusal(const struct connection *connection)
{
    return connection->refusal;
}

bool connection_is_interrupted(const struct connection *connection)
{
    return connection->session.interrupted;
}

struct session *connection_session(struct connection *connection)
{
    return &connection->session;
}

/* Runs the loop until the time is up, or an awaited reply has come. */
static bool run_for(struct connection *connection, int64_t span_ns, struct error *error)
{
    const int64_t deadline_ns = monotonic_ns() + span_ns;
    const bool awaits = connection->awaited != NULL;

    while (!connection->session.interrupted) {
        const enum channel_state state = connection->type->work(connection->channel, error);
        const int64_t now_ns = monotonic_ns();
        const bool busy = awaits && state == CHANNEL_BUSY;

        if (awaits && !connection->awaited) {
            return true;
        }
        if (state == CHANNEL_BROKEN) {
            return false;
        }
        if (now_ns >= deadline_ns + (busy ? MAX_TRANSFER_NS : 0)) {
            return true;
        }
        timer_set(&connection->timer, busy ? (now_ns / NS_PER_MS + 1) * NS_PER_MS : deadline_ns);
        ev_run(connection->session.loop, EVRUN_ONCE);
    }
    return FAIL(error, "interrupted");
}

bool connection_pause(struct connection *connection, int32_t pause_ms, struct error *error)
{
    return run_for(connection, pause_ms * NS_PER_MS, error);
}

static enum outcome ask_once(struct connection *connection, const struct service_message *request,
                             int64_t wait_ns, struct error *error)
{
    connection->refusal = REFUSAL_NONE;
    connection->awaited = request;
    connection->type->send(connection->channel, request);
    const bool ran = run_for(connection, wait_ns, error);

    if (!ran || connection->awaited) {
        connection->awaited = NULL;
        connection->synchronised = false;
        return ran ? SILENT : ENDED;
    }
    if (connection->reply.command != (SERVICE_REPLY | SERVICE_REFUSED)) {
        return ANSWERED;
    }
    connection->refusal = connection->reply.data[1];
    explain_refusal(connection->refusal, connection->reply.data + 2, error);
    return REFUSED;
}

/*
 * Replies have no sequence number, but they come in order. So once a ping has been echoed, no reply
 * to an earlier request can still come.
 */
static enum outcome synchronise(struct connection *connection, struct error *error)
{
    struct service_message ping = {SERVICE_PING};

    if (connection->synchronised) {
        return ANSWERED;
    }
    message_put(&ping, (uint32_t)(monotonic_ns() / NS_PER_US), 4);
    const enum outcome outcome = ask_once(connection, &ping, REPLY_TIMEOUT_NS, error);

    connection->synchronised = outcome == ANSWERED;
    return outcome;
}

bool connection_ask(struct connection *connection, const struct service_message *request,
                    struct service_message *reply, struct error *error)
{
    const int64_t deadline_ns = monotonic_ns() + connection->timeout_ms * NS_PER_MS;
    enum outcome outcome;

    do {
        if ((outcome = synchronise(connection, error)) == ANSWERED &&
            (outcome = ask_once(connection, request, REPLY_TIMEOUT_NS, error)) == ANSWERED) {
            *reply = connection->reply;
            return true;
        }
        if (outcome != SILENT && (connection->refusal != REFUSAL_BUSY ||
                                  !connection_pause(connection, BUSY_PAUSE_MS, error))) {
            return false;
        }
    } while (monotonic_ns() < deadline_ns);
    if (outcome == SILENT && connection->has_heard) {
        error_set(error, "the battery on %s has stopped answering; check that it is still on",
                  connection->user.name);
    } else if (outcome == SILENT) {
        error_set(error, "no battery answers on %s; %s", connection->user.name,
                  connection->type->silence_advice);
    }
    return false;
}

bool connection_read(struct connection *connection, const struct service_message *request,
                     uint8_t min_bytes, struct service_message *reply, struct error *error)
{
    return connection_ask(connection, request, reply, error) &&
           ((reply->command == (SERVICE_REPLY | request->command) && reply->len >= min_bytes) ||
            FAIL(error, "the battery's reply to command %02X is too short", request->command));
}

bool connection_send_parts(struct connection *connection, uint8_t command,
                           const uint8_t bytes[SERVICE_KEY_BYTES], struct error *error)
{
    for (unsigned offset = 0; offset < SERVICE_KEY_BYTES; offset += PART_BYTES) {
        struct service_message part = {command, 1 + PART_BYTES, {(uint8_t)offset}};

        memcpy(part.data + 1, bytes + offset, PART_BYTES);
        if (!connection_ask(connection, &part, &part, error)) {
            return false;
        }
    }
    return true;
}

static bool send_signature(struct connection *connection, struct owner_key *key,
                           const struct service_message *request, const uint8_t *challenge,
                           struct error *error)
{
    uint8_t covered[1 + SERVICE_MAX_DATA + SERVICE_CHALLENGE_BYTES] = {request->command};
    uint8_t signature[SERVICE_KEY_BYTES];

    memcpy(covered + 1, request->data, request->len);
    memcpy(covered + 1 + request->len, challenge, SERVICE_CHALLENGE_BYTES);
    return owner_key_sign(key, covered, 1U + request->len + SERVICE_CHALLENGE_BYTES, signature,
                          error) &&
           connection_send_parts(connection, SERVICE_SIGNATURE_PART, signature, error);
}

/*
 * Carrying out a command uses up its challenge. So after a timeout the command
 * is sent again only if the challenge is unchanged, which shows that it has not run.
 */
bool connection_ask_signed(struct connection *connection, struct owner_key *key,
                           const struct service_message *request, struct service_message *reply,
                           struct error *error)
{
    const struct service_message fetch = {SERVICE_CHALLENGE};
    struct service_message challenge;
    uint8_t used[SERVICE_CHALLENGE_BYTES] = {0};
    bool may_have_run = false;

    for (int tries = 0; tries < SIGNED_TRIES; tries++) {
        if (!connection_read(connection, &fetch, sizeof used, &challenge, error) ||
            (may_have_run && memcmp(used, challenge.data, sizeof used) != 0) ||
            !send_signature(connection, key, request, challenge.data, error)) {
            break;
        }
        memcpy(used, challenge.data, sizeof used);
        const enum outcome outcome = ask_once(connection, request, SIGNED_REPLY_TIMEOUT_NS, error);

        if (outcome == ANSWERED) {
            *reply = connection->reply;
            return true;
        }
        may_have_run |= outcome != REFUSED;
        if (outcome == ENDED) {
            break;
        }
        if (outcome == REFUSED &&
            ((connection->refusal != REFUSAL_BUSY && connection->refusal != REFUSAL_NO_CHALLENGE) ||
             !connection_pause(connection, 10 * BUSY_PAUSE_MS, error))) {
            break;
        }
    }
    if (may_have_run && connection->refusal == REFUSAL_NONE) {
        error_set(error, "no answer to the command came, so it may or may not have taken effect; "
                         "look with `boostedctl firmware info` or `get` before you repeat it");
    }
    return false;
}
