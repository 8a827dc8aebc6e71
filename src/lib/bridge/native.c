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
#define SMALL_DATAGRAM_BYTES 120U
#define FRAMES_PER_WINDOW_UPDATE (NATIVE_WINDOW_FRAMES / 4)
#define SETTLED_DATAGRAMS 16U /* reordering does not explain a gap that is this old */
#define REPLAY_WINDOW_DATAGRAMS NATIVE_REPORT_DATAGRAMS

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

size_t native_overhead_bytes(const struct native *link)
{
    return native_max_overhead_bytes(link->session.is_extended, link->wire.setup.has_key);
}

/* On a full link, acknowledgements take as much air time as the frames do. */
static int64_t ack_pace_us(const struct native *link)
{
    return link->session.is_extended ? delay_pace_us(&link->delay, link->wire.setup.max_age_us) : 0;
}

int64_t native_ack_delay_us(const struct native *link)
{
    return later(NATIVE_ACK_DELAY_US, ack_pace_us(link));
}

/* Without frames it is a bare acknowledgement, or a heartbeat. */
static void send_data(struct native *link, struct span span, int64_t now_us)
{
    const struct session *session = &link->session;
    const struct native_header header = {
        .clock_us = (uint32_t)now_us,
        .your_clock_us = (uint32_t)now_us + session->clock_offset_us,
        .ack = (uint16_t)(link->receiver.expected - link->receiver.origin),
        .room = receiver_room(&link->receiver),
        .skipped = link->receiver.skipped,
        .base = link->sender.base,
        .first = session->confirmed ? (uint16_t)(link->sender.base + span.start) : NATIVE_OFFER,
        .has_report = session->is_extended,
        .seen = (uint16_t)session->newest_counter,
        .missing =
            ~session->replay_window & (session->newest_counter < REPLAY_WINDOW_DATAGRAMS
                                           ? (UINT64_C(1) << session->newest_counter << 1) - 1
                                           : UINT64_MAX),
    };
    uint8_t bytes[WIRE_MAX_DATAGRAM];
    uint8_t *const body = bytes + native_envelope_bytes(session->is_extended);
    const uint8_t *end = sender_write(link, span, native_put_header(body, &header), now_us);
    const size_t size = native_seal_data(&session->sending, session->is_extended,
                                         link->sender.flight.next, bytes, (size_t)(end - body));

    flight_add(link, span, size, now_us);
    wire_send(&link->wire, (struct datagram){bytes, size});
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
    link->delay = (struct delay){0};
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

/* A version 1 peer makes no report, but a path that loses its datagrams usually loses ours too. */
static void guess_loss(struct native *link, uint64_t step, int64_t now_us)
{
    const struct session *session = &link->session;

    for (uint64_t behind = SETTLED_DATAGRAMS; step > 0 && behind > 0; step--, behind--) {
        loss_note(&link->sender.loss,
                  behind > session->newest_counter || (session->replay_window >> behind & 1),
                  now_us, now_us);
    }
}

/* False if it has been seen, or is too old to tell. */
static bool accept_counter(struct native *link, uint64_t counter, int64_t now_us)
{
    struct session *session = &link->session;

    if (!session->confirmed || counter > session->newest_counter) {
        const uint64_t step = session->confirmed ? counter - session->newest_counter : 1;

        if (session->confirmed && !session->is_extended) {
            guess_loss(link, step, now_us);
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

/*
 * An end sends only offers until it has heard its peer. So the first datagram that we hear is an
 * offer or the answer to ours, or else the peer knows version 1 alone.
 */
static bool knows_version_2(const struct native_header *header, bool has_frames)
{
    return header->has_report ||
           (!has_frames && header->base == 0 && header->first == NATIVE_OFFER);
}

static void hear_peer(struct native *link, const struct native_header *header, int64_t now_us)
{
    if (!link->wire.up) {
        link->ack_due_us = now_us;
        link->wire.round_trip_us = 0;
    }
    link->wire.up = link->session.confirmed = true;
    if (now_us - link->heard_us > later(link->wire.setup.max_age_us / 2, 2 * HEARTBEAT_US)) {
        link->resumed_us = now_us;
    }
    link->heard_us = now_us;
    link->session.clock_offset_us = header->clock_us - (uint32_t)now_us;
    delay_note(&link->delay, header->clock_us, header->your_clock_us, now_us);
    wire_note_round_trip(&link->wire, link->delay.latest_us);
    sender_take_ack(link, header);
    flight_hear(link, header, now_us);
}

/*
 * The sender must hear of a gap soon, but acknowledgements keep to the pace as frames do. Small
 * datagrams get half as many, since an acknowledgement costs the link as much as one of those.
 */
static void plan_ack(struct native *link, bool follows_gap, size_t size, int64_t now_us)
{
    const int64_t paces = !follows_gap && size < SMALL_DATAGRAM_BYTES ? 2 : 1;
    const int64_t due_us = ++link->unacked_datagrams >= DATAGRAMS_PER_ACK
                               ? now_us
                               : later(link->last_sent_us + paces * ack_pace_us(link),
                                       now_us + NATIVE_ACK_DELAY_US / (follows_gap ? 2 : 1));

    link->ack_due_us = earlier(link->ack_due_us, due_us);
}

static enum wire_verdict take_data(struct native *link, const struct datagram *datagram,
                                   int64_t now_us)
{
    struct session *session = &link->session;
    const uint64_t expected_counter = session->newest_counter + 1;
    struct native_header header;
    struct native_data data;

    if (!session->exists ||
        !native_open_data(&session->receiving, datagram, session->newest_counter, &data)) {
        return WIRE_FAILS_CHECK;
    }
    const uint8_t *const frames = native_take_header(&data, &header);
    const uint8_t *const end = data.body + data.body_size;

    if (!frames) {
        return WIRE_MALFORMED;
    }
    if (!accept_counter(link, data.counter, now_us)) {
        return WIRE_REPLAYED;
    }
    session->is_extended |= !session->confirmed && knows_version_2(&header, frames < end);

    const bool is_newest = data.counter == session->newest_counter;
    if (is_newest) {
        hear_peer(link, &header, now_us);
    }
    receiver_skip_to(&link->receiver, header.base);

    /* One that has been overtaken was on its way for that much longer than the newest. */
    const int64_t transit_us =
        link->delay.inward_us +
        (int32_t)((uint32_t)now_us + session->clock_offset_us - header.clock_us);
    if (frames < end) {
        plan_ack(link, data.counter > expected_counter, datagram->size, now_us);
        if (transit_us >= link->wire.setup.max_age_us) {
            return WIRE_TOO_LATE; /* unacknowledged, so the peer counts them */
        }
    }
    if (!take_frames(link, header.first, frames, end,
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
    int64_t send_us = WIRE_NEVER;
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
    overload_shed(link, now_us);
    while (wire->up && (send_us = schedule_next(link, now_us, &span)) <= now_us) {
        send_data(link, span, now_us);
    }
    if (session->exists) {
        if (now_us >= link->ack_due_us || now_us >= link->last_sent_us + beat_us ||
            (uint16_t)(window_end(link) - link->advertised_end) >= FRAMES_PER_WINDOW_UPDATE) {
            send_data(link, (struct span){link->sender.in_flight}, now_us);
        }
        next_us = earlier(next_us, earlier(link->ack_due_us, link->last_sent_us + beat_us));
    }
    return earlier(next_us, earlier(sender_expiry_us(link), send_us));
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
