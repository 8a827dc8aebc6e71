/* A bulk upload with CUBIC's window (RFC 9438). It only counts packets, so it resends none. */
#ifndef SIMULATORS_BRIDGE_TCP_H
#define SIMULATORS_BRIDGE_TCP_H

#include "link.h"

/** Set way, and zero the rest. Windows are in packets. */
struct tcp {
    unsigned way;
    uint64_t delivered;

    bool running;
    double window;
    double threshold;
    double max_window;
    double reno_window;
    int64_t epoch_us;
    int64_t timeout_us;
    uint64_t next;
    uint64_t settled;    /* all before it are acknowledged, or known to be lost */
    uint64_t recovering; /* a loss before it belongs to the last reduction */
    uint64_t expected;   /* by the receiver */
    bool owes_ack;
};

void tcp_take(struct tcp *tcp, struct link *link, const struct packet *packet, int64_t now_us);

/** Sends what the window allows, if the spell has an upload this way. Returns when to call again.
 */
int64_t tcp_run(struct tcp *tcp, struct link *link, int64_t now_us);

#endif
