/* A non-blocking UDP socket that reads in batches, with arrival times and a count of its drops. */
#ifndef LIB_NET_UDP_H
#define LIB_NET_UDP_H

#include "lib/net/address.h"
#include "lib/support/error.h"

#define UDP_BATCH 16
#define UDP_MAX_BYTES 9216 /* a jumbo frame; a longer datagram is reported with a size of 0 */

struct udp {
    int fd;
    int family;
};

struct udp_batch {
    struct udp_datagram {
        struct address from;
        int64_t wall_ns;
        size_t size;
    } datagrams[UDP_BATCH];
    uint8_t bytes[UDP_BATCH][UDP_MAX_BYTES];
};

/** Without a host it listens on every address. The address need not exist yet. */
bool udp_open(struct udp *udp, const struct endpoint *endpoint, struct error *error);

/** Returns how many it read. */
size_t udp_receive(const struct udp *udp, struct udp_batch *batch);

/** Returns 0 or an errno value. */
int udp_send(const struct udp *udp, const struct address *to, const void *bytes, size_t size);

uint32_t udp_drops(const struct udp *udp);

#endif
