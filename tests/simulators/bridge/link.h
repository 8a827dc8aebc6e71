/* The network: in each direction a buffer, a bottleneck, and then delay and loss. */
#ifndef SIMULATORS_BRIDGE_LINK_H
#define SIMULATORS_BRIDGE_LINK_H

#include "scenario.h"

#include <stddef.h>

enum packet_kind {
    PACKET_BRIDGE,
    PACKET_TCP_DATA,
    PACKET_TCP_ACK
};

/** It is made with malloc(). The link frees those that it loses. */
struct packet {
    struct packet *next;
    enum packet_kind kind;
    unsigned way;  /* 0 is from A to B */
    unsigned size; /* with its IP header */
    uint64_t number;
    int64_t sent_us;
    int64_t due_us;
    uint8_t bytes[];
};

struct packet_list {
    struct packet *first;
    struct packet *last;
};

struct link {
    const struct scenario *scenario;
    const struct spell *spell;
    struct random random;
    int64_t air_free_us;
    struct direction {
        struct packet_list buffer;
        double buffered_bytes;
        int64_t free_us;
        struct packet_list travelling; /* by when they are due */
        int64_t last_due_us[PACKET_TCP_ACK + 1];
        uint64_t overflowed;
    } directions[2];
};

void link_send(struct link *link, struct packet *packet, int64_t now_us);

/** The next packet that arrives by @p now_us, or NULL. The caller frees it. */
struct packet *link_receive(struct link *link, int64_t now_us);
int64_t link_due_us(const struct link *link);
void link_clear(struct link *link);

/** When the outage that @p at_us lies in ends; @p at_us itself if it lies in none. */
int64_t outage_ends_us(const struct scenario *scenario, int64_t at_us);

#endif
