/* Where the other end is. Its name is looked up on a thread, and again while it does not answer. */
#ifndef LIB_NET_PEER_H
#define LIB_NET_PEER_H

#include "lib/net/address.h"
#include "lib/support/error.h"

#include <ev.h>

#define PEER_MAX_ADDRESSES 8

struct peer {
    bool known;
    struct address address; /* to send to, if it is known */

    struct ev_loop *loop;
    const char *subject;
    struct endpoint endpoint; /* without a host if the peer is to be learnt */
    bool ipv4_only;
    bool answering;
    bool has_no_heartbeat; /* if the owner sets this, the name is looked up every 30 s */
    unsigned retries;
    struct address candidates[PEER_MAX_ADDRESSES];
    size_t candidate_count;
    size_t turn;
    ev_timer retry;
    ev_async answered;
    struct lookup *lookup; /* NULL for a numeric address */
    int64_t next_log_ns;
};

/** @p peer is zeroed, and must be closed even after a failure. @p subject names it in the log. */
bool peer_open(struct peer *peer, struct ev_loop *loop, const struct endpoint *endpoint,
               bool ipv4_only, const char *subject, struct error *error);
void peer_close(struct peer *peer);

/** Whether @p from is one of the addresses that the settings stand for. */
bool peer_matches_settings(const struct peer *peer, const struct address *from, bool with_port);

/** The peer has shown itself to be at @p address. */
void peer_found_at(struct peer *peer, const struct address *address);

/** While the peer does not answer, each address of its name is tried in turn. */
void peer_set_answering(struct peer *peer, bool answering);

#endif
