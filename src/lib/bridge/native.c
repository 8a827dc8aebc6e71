/* The native wire's session: the handshake, replay protection, heartbeats and link state. */
#include "lib/bridge/native.h"

#include "portable/core/bytes.h"

#include <sodium.h>
#include <string.h>

#define HEARTBEAT_US (200 * US_PER_MS)
#define DEAD_HEARTBEAT_US (500 * US_PER_MS)
#define DOWN_AFTER_US (2000 * US_PER_MS)
#define DEAD_AFTER_US (10000 * US_PER_MS)
#define FORGET_AFTER_US (60000 * US_PER_MS) /* well before the 32-bit clock wraps */
#define REQUEST_INTERVAL_US (100 * US_PER_MS)
#define DATAGRAMS_PER_ACK 16U
#define FRAMES_PER_WINDOW_UPDATE (NATIVE_WINDOW_FRAMES / 4)
#define REPLAY_WINDOW_DATAGRAMS 64U
#define MAX_REORDER_DATAGRAMS 16U
#define MAX_REORDER_US (10 * US_PER_MS)

static const struct nonce no_nonce;

static bool nonce_equal(const struct nonce *a, const struct nonce *b)
{
    return memcmp(a, b, sizeof *a) == 0;
}

static void renew_offer(struct native *link)
{
    uint8_t number[8];

    store_le64(number, link->offers_made++, sizeof number);
    crypto_generichash(link->offer.bytes, sizeof link->offer, number, sizeof number,
                       link->wire.setup.seed, WIRE_KEY_BYTES);
}

static void start(struct wire *wire, int64_t now_us)
{
    struct native *link = (struct native *)wire;

    renew_offer(link);
    sender_reset(link);
    link->heard_us = now_us;
    link->ack_due_us = WIRE_NEVER;
}

static void send_hello(struct native *link, const struct nonce *nonce, const struct nonce *echo,
                       bool is_reply, int64_t now_us)
{
    const struct native_hello hello = {*nonce, *echo, (uint32_t)now_us};
    uint8_t bytes[NATIVE_HELLO_BYTES];

    wire_send(&link->wire,
              (struct datagram){bytes, native_write_hello(&link->wire.setup, &hello, bytes),
                                .is_reply = is_reply});
}

static uint16_t window_end(const struct native *link)
{
    return (uint16_t)(link->receiver.delivered + NATIVE_WINDOW_FRAMES);
}

/* Without a @p span it is a bare acknowledgement, or a heartbeat. */
static void send_data(struct native *link, const struct span *span, int64_t now_us)
{
    struct session *session = &link->session;
    const struct native_header header = {
        .clock_us = (uint32_t)now_us,
        .your_clock_us = (uint32_t)now_us + session->clock_offset_us,
        .ack = (uint16_t)(link->receiver.expected - link->receiver.origin),
        .room = receiver_room(&link->receiver),
        .skipped = link->receiver.skipped,
        .base = link->sender.base,
        .first = (uint16_t)(link->sender.base + (span ? span->start : link->sender.in_flight)),
    };
    uint8_t bytes[WIRE_MAX_DATAGRAM];
    uint8_t *const body = bytes + NATIVE_ENVELOPE_BYTES;
    uint8_t *end = native_put_header(body, &header);

    if (span) {
        end = sender_write(link, *span, end, bytes + sizeof bytes - NATIVE_TAG_BYTES, now_us);
    }
    wire_send(&link->wire,
              (struct datagram){bytes, native_seal_data(&session->sending, session->next_counter++,
                                                        bytes, (size_t)(end - body))});
    link->last_sent_us = now_us;
    link->ack_due_us = WIRE_NEVER;
    link->unacked_datagrams = 0;
    link->advertised_end = window_end(link);
}

static void end_session(struct native *link)
{
    sender_reset(link);
    receiver_reset(&link->receiver);
    sodium_memzero(&link->session, sizeof link->session);
    link->wire.up = false;
    link->ack_due_us = WIRE_NEVER;
}

static void begin_session(struct native *link, const struct native_hello *hello, int64_t now_us)
{
    struct session *session = &link->session;

    link->wire.counts.peer_restarts += session->confirmed;
    end_session(link);
    session->exists = true;
    session->ours = link->offer;
    session->theirs = hello->nonce;
    session->clock_offset_us = hello->clock_us - (uint32_t)now_us;
    session->best_round_trip_us = FORGET_AFTER_US;
    native_derive_seal(&link->wire.setup, &session->ours, &session->theirs, &session->sending);
    native_derive_seal(&link->wire.setup, &session->theirs, &session->ours, &session->receiving);
    renew_offer(link);
    link->heard_us = link->next_hello_us = link->ack_due_us = now_us;
}

/* Only a hello that echoes our unused offer is known to be fresh, so only that changes anything. */
static enum wire_verdict take_hello(struct native *link, const struct native_hello *hello,
                                    int64_t now_us)
{
    const struct session *session = &link->session;

    if (nonce_equal(&hello->nonce, &link->offer) || nonce_equal(&hello->nonce, &session->ours)) {
        return WIRE_REPLAYED;
    }
    if (session->exists && nonce_equal(&hello->nonce, &session->theirs)) {
        return WIRE_ACCEPTED; /* the rest of the handshake that made this session */
    }
    if (nonce_equal(&hello->echo, &link->offer)) {
        begin_session(link, hello, now_us);
        return WIRE_PROVES_PEER;
    }
    if (!nonce_equal(&hello->echo, &no_nonce)) {
        return WIRE_REPLAYED;
    }
    send_hello(link, &link->offer, &hello->nonce, true, now_us);
    return WIRE_ACCEPTED;
}

/* A missing datagram is lost once reordering cannot explain it. @p counter is the newest. */
static void settle_gaps(struct native *link, uint64_t counter, int64_t now_us)
{
    struct session *session = &link->session;
    uint64_t end = counter > MAX_REORDER_DATAGRAMS ? counter - MAX_REORDER_DATAGRAMS : 0;

    if (now_us - link->heard_us > MAX_REORDER_US && end <= session->newest_counter) {
        end = session->newest_counter + 1;
    }
    if (end > session->first_unsettled + REPLAY_WINDOW_DATAGRAMS) {
        session->first_unsettled = end - REPLAY_WINDOW_DATAGRAMS;
    }
    for (; session->first_unsettled < end; session->first_unsettled++) {
        const uint64_t behind = session->newest_counter - session->first_unsettled;

        path_note_datagram(
            &link->sender.path,
            behind < REPLAY_WINDOW_DATAGRAMS && (session->replay_window >> behind & 1), now_us);
    }
}

/* False if it has been seen, or is too old to tell. */
static bool accept_counter(struct native *link, uint64_t counter, int64_t now_us)
{
    struct session *session = &link->session;

    if (!session->confirmed || counter > session->newest_counter) {
        const uint64_t step = session->confirmed ? counter - session->newest_counter : 1;

        if (session->confirmed) {
            settle_gaps(link, counter, now_us);
        } else {
            session->first_unsettled = counter;
        }
        session->replay_window =
            (step < REPLAY_WINDOW_DATAGRAMS ? session->replay_window << step : 0) | 1;
        session->newest_counter = counter;
        link->wire.counts.missed_datagrams += step - 1;
        return true;
    }
    const uint64_t behind = session->newest_counter - counter;
    if (behind >= REPLAY_WINDOW_DATAGRAMS || (session->replay_window >> behind & 1)) {
        return false;
    }
    session->replay_window |= UINT64_C(1) << behind;
    link->wire.counts.missed_datagrams -= link->wire.counts.missed_datagrams > 0;
    return true;
}

static bool take_frames(struct native *link, uint16_t sequence, const uint8_t *at,
                        const uint8_t *end, int64_t expires_us)
{
    struct boosted_frame frame = {0};
    uint16_t age_ms;

    while (at < end) {
        if (!(at = native_take_frame(at, end, &frame, &age_ms))) {
            return false;
        }
        link->wire.counts.duplicates_ignored +=
            !receiver_store(&link->receiver, sequence++, &frame, expires_us - age_ms * US_PER_MS);
    }
    return true;
}

static void hear_peer(struct native *link, const struct native_header *header,
                      int64_t round_trip_us, int64_t now_us)
{
    if (!link->wire.up) {
        link->ack_due_us = now_us;
        link->wire.round_trip_us = 0;
    }
    link->wire.up = link->session.confirmed = true;
    link->heard_us = now_us;
    link->session.clock_offset_us = header->clock_us - (uint32_t)now_us;
    sender_note_round_trip(link, round_trip_us, now_us);
    sender_take_ack(link, header, now_us);
}

static enum wire_verdict take_data(struct native *link, const struct datagram *datagram,
                                   int64_t now_us)
{
    struct session *session = &link->session;
    struct native_header header;
    uint8_t body[WIRE_MAX_DATAGRAM];
    size_t size;
    uint64_t counter;

    if (!session->exists ||
        !native_open_data(&session->receiving, datagram, &counter, body, &size)) {
        return WIRE_FAILS_CHECK;
    }
    if (!accept_counter(link, counter, now_us)) {
        return WIRE_REPLAYED;
    }
    const uint8_t *frames = native_take_header(body, &header);
    const int32_t lag_us = (int32_t)((uint32_t)now_us - header.your_clock_us);
    const int64_t round_trip_us = lag_us > 0 ? lag_us : 0;
    const bool is_newest = counter == session->newest_counter;
    if (is_newest) {
        hear_peer(link, &header, round_trip_us, now_us);
    }
    receiver_skip_to(&link->receiver, header.base);

    /* Our datagram is taken to have needed half the best round trip, and this one the rest. */
    const int64_t transit_us =
        round_trip_us - earlier(session->best_round_trip_us, round_trip_us) / 2;
    if (frames < body + size) {
        link->ack_due_us = earlier(
            link->ack_due_us,
            now_us + (++link->unacked_datagrams < DATAGRAMS_PER_ACK ? NATIVE_ACK_DELAY_US : 0));
        if (transit_us >= link->wire.setup.max_age_us) {
            return WIRE_TOO_LATE; /* unacknowledged, so the peer sends them again or counts them */
        }
    }
    if (!take_frames(link, header.first, frames, body + size,
                     now_us - transit_us + link->wire.setup.max_age_us)) {
        return WIRE_MALFORMED;
    }
    return is_newest ? WIRE_PROVES_PEER : WIRE_ACCEPTED;
}

static void watch_silence(struct native *link, int64_t now_us)
{
    link->wire.up = link->wire.up && now_us - link->heard_us < DOWN_AFTER_US;
    if (link->session.exists && now_us - link->heard_us >= FORGET_AFTER_US) {
        end_session(link);
    }
}

static enum wire_verdict receive(struct wire *wire, const struct datagram *datagram, int64_t now_us)
{
    struct native *link = (struct native *)wire;
    struct native_hello hello;
    bool is_hello = false;
    enum wire_verdict verdict = native_classify(&wire->setup, datagram, &is_hello);

    watch_silence(link, now_us);
    if (verdict == WIRE_ACCEPTED && !is_hello) {
        verdict = take_data(link, datagram, now_us);
    } else if (verdict == WIRE_ACCEPTED &&
               (verdict = native_read_hello(&wire->setup, datagram, &hello)) == WIRE_ACCEPTED) {
        verdict = take_hello(link, &hello, now_us);
    }
    /* A hello lets a sender replace a session that we have lost, or see the mismatch itself. */
    const bool is_stranger = verdict == WIRE_FAILS_CHECK || verdict >= WIRE_WRONG_KEY;
    const bool is_settling = link->session.exists && now_us - link->heard_us < DOWN_AFTER_US;
    if (is_stranger && !is_settling && now_us >= link->next_request_us) {
        link->next_request_us = now_us + REQUEST_INTERVAL_US;
        send_hello(link, &link->offer, &no_nonce, true, now_us);
    }
    return verdict;
}

static int64_t poll_link(struct wire *wire, int64_t now_us)
{
    struct native *link = (struct native *)wire;
    const struct session *session = &link->session;
    const int64_t beat_us =
        now_us - link->heard_us < DEAD_AFTER_US ? HEARTBEAT_US : DEAD_HEARTBEAT_US;
    struct span span;

    watch_silence(link, now_us);
    sender_expire(link, now_us);
    int64_t next_us = receiver_deliver(link, now_us);
    if (!session->confirmed) {
        if (now_us >= link->next_hello_us) {
            send_hello(link, session->exists ? &session->ours : &link->offer, &session->theirs,
                       false, now_us);
            link->next_hello_us = now_us + beat_us;
        }
        next_us = earlier(next_us, link->next_hello_us);
    }
    while (wire->up && sender_plan(link, now_us, &span)) {
        send_data(link, &span, now_us);
    }
    sender_shed(link, now_us);
    if (session->exists) {
        if (now_us >= link->ack_due_us || now_us >= link->last_sent_us + beat_us ||
            (uint16_t)(window_end(link) - link->advertised_end) >= FRAMES_PER_WINDOW_UPDATE) {
            send_data(link, NULL, now_us);
        }
        next_us = earlier(next_us, earlier(link->ack_due_us, link->last_sent_us + beat_us));
    }
    return earlier(earlier(next_us, wire_expiry_us(wire)),
                   wire->up ? sender_due_us(link, now_us) : WIRE_NEVER);
}

const struct wire_type native_wire = {
    .state_size = sizeof(struct native),
    .default_port = 24519,
    .port_count = 1,
    .carries_fd = true,
    .has_heartbeat = true,
    .waits_for_room = true,
    .start = start,
    .receive = receive,
    .poll = poll_link,
};
