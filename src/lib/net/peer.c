#include "lib/net/peer.h"

#include "lib/support/clock.h"
#include "lib/support/log.h"
#include "lib/support/memory.h"
#include "lib/support/worker.h"

#include <stdlib.h>
#include <string.h>

#define RETRY_S 2.0
#define RETRIES_PER_REFRESH 15
#define CLOSE_TIMEOUT_NS (200 * NS_PER_MS) /* a lookup can hang for half a minute */

struct lookup {
    struct endpoint endpoint;
    struct ev_loop *loop;
    ev_async *answered;
    struct worker worker;
    /* The rest is guarded by the worker's lock. */
    bool wanted;
    struct address addresses[PEER_MAX_ADDRESSES];
    size_t count;
    const char *why;
};

static void *run_lookups(void *argument)
{
    struct lookup *lookup = argument;

    worker_lock(&lookup->worker);
    while (!lookup->worker.stopping) {
        struct address addresses[PEER_MAX_ADDRESSES] = {0};
        const char *why;

        if (!lookup->wanted) {
            worker_wait(&lookup->worker, NEVER_NS);
            continue;
        }
        worker_unlock(&lookup->worker);
        const size_t count =
            endpoint_resolve(&lookup->endpoint, false, addresses, PEER_MAX_ADDRESSES, &why);
        worker_lock(&lookup->worker);
        memcpy(lookup->addresses, addresses, sizeof addresses);
        lookup->count = count;
        lookup->why = why;
        lookup->wanted = false;
        if (!lookup->worker.stopping) {
            ev_async_send(lookup->loop, lookup->answered);
        }
    }
    worker_unlock(&lookup->worker);
    return NULL;
}

/* Returns whether any of them is of use. */
static bool take_candidates(struct peer *peer, const struct address *addresses, size_t count)
{
    while (peer->ipv4_only && count > 0 && !address_is_ipv4(&addresses[count - 1])) {
        count--;
    }
    if (count > 0) {
        memcpy(peer->candidates, addresses, count * sizeof *addresses);
        peer->candidate_count = count;
        if (!peer->known ||
            (peer->has_no_heartbeat && !peer_matches_settings(peer, &peer->address, true))) {
            peer->address = addresses[0];
        }
        peer->known = true;
    }
    return count > 0;
}

static void on_answer(struct ev_loop *loop, ev_async *watcher, int events)
{
    struct peer *peer = watcher->data;
    struct lookup *lookup = peer->lookup;
    const struct address before = peer->candidates[0];
    char text[ADDRESS_TEXT_SIZE];

    (void)loop;
    (void)events;
    worker_lock(&lookup->worker);
    const bool found = take_candidates(peer, lookup->addresses, lookup->count);
    const char *why =
        lookup->count > 0 ? "it has only IPv6 addresses, and listen is IPv4" : lookup->why;
    worker_unlock(&lookup->worker);
    if (!found && log_is_due(&peer->next_log_ns)) {
        log_warning(peer->subject, "cannot resolve %s: %s; trying again", peer->endpoint.host, why);
    } else if (found && !address_equal(&before, &peer->candidates[0])) {
        log_info(peer->subject, "%s is %s", peer->endpoint.host,
                 address_spell(&peer->candidates[0], text));
    }
}

static void on_retry(struct ev_loop *loop, ev_timer *watcher, int events)
{
    struct peer *peer = watcher->data;

    (void)loop;
    (void)events;
    if (peer->answering && peer->known &&
        !(peer->has_no_heartbeat && ++peer->retries % RETRIES_PER_REFRESH == 0)) {
        return;
    }
    if (peer->candidate_count > 0 && !peer->answering) {
        peer->address = peer->candidates[++peer->turn % peer->candidate_count];
    }
    if (peer->lookup) {
        worker_lock(&peer->lookup->worker);
        peer->lookup->wanted = true;
        worker_signal(&peer->lookup->worker);
        worker_unlock(&peer->lookup->worker);
    }
}

bool peer_open(struct peer *peer, struct ev_loop *loop, const struct endpoint *endpoint,
               bool ipv4_only, const char *subject, struct error *error)
{
    struct address address;
    const char *why;

    *peer = (struct peer){
        .loop = loop, .subject = subject, .endpoint = *endpoint, .ipv4_only = ipv4_only};
    ev_timer_init(&peer->retry, on_retry, RETRY_S, RETRY_S);
    ev_async_init(&peer->answered, on_answer);
    peer->retry.data = peer->answered.data = peer;
    if (endpoint->host[0] == '\0') {
        return true;
    }
    ev_timer_start(loop, &peer->retry);
    if (endpoint_resolve(endpoint, true, &address, 1, &why) > 0) {
        return take_candidates(peer, &address, 1) ||
               FAIL(error, "peer is IPv6 and listen is IPv4; listen on [::]");
    }
    ev_async_start(loop, &peer->answered);
    struct lookup *lookup = allocate(sizeof *lookup, error);
    if (lookup) {
        *lookup = (struct lookup){*endpoint, loop, &peer->answered, .wanted = true};
        if (worker_start(&lookup->worker, run_lookups, lookup, error)) {
            peer->lookup = lookup;
            return true;
        }
    }
    free(lookup);
    return false;
}

void peer_close(struct peer *peer)
{
    if (peer->lookup) {
        worker_dismiss(&peer->lookup->worker, CLOSE_TIMEOUT_NS, free_if_ended, peer->lookup);
    }
    if (peer->loop) {
        ev_timer_stop(peer->loop, &peer->retry);
        ev_async_stop(peer->loop, &peer->answered);
    }
}

bool peer_matches_settings(const struct peer *peer, const struct address *from, bool with_port)
{
    for (size_t i = 0; i < peer->candidate_count; i++) {
        if (with_port ? address_equal(&peer->candidates[i], from)
                      : address_same_host(&peer->candidates[i], from)) {
            return true;
        }
    }
    return false;
}

void peer_found_at(struct peer *peer, const struct address *address)
{
    char text[ADDRESS_TEXT_SIZE];

    if (peer->answering && !address_equal(&peer->address, address) &&
        log_is_due(&peer->next_log_ns)) {
        log_info(peer->subject, "the peer has moved to %s", address_spell(address, text));
    }
    peer->address = *address;
    peer->known = true;
}

void peer_set_answering(struct peer *peer, bool answering)
{
    peer->answering = answering;
}
