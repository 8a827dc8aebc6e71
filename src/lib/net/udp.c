#include "lib/net/udp.h"

#include "lib/support/clock.h"
#include "lib/support/sockets.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#define RECEIVE_BUFFER_BYTES (2 * 1024 * 1024)

bool udp_open(struct udp *udp, const struct endpoint *endpoint, struct error *error)
{
    struct sockaddr_storage storage;
    struct address address = {0};
    char text[ADDRESS_TEXT_SIZE];

    endpoint_without_lookup(endpoint, &address);
    udp->family = address_is_ipv4(&address) ? AF_INET : AF_INET6;
    udp->fd = socket(udp->family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    /* A kernel without IPv6. */
    if (udp->fd < 0 && errno == EAFNOSUPPORT && endpoint->host[0] == '\0') {
        address = address_from_socket(&(struct sockaddr_storage){AF_INET});
        address.port = endpoint->port;
        udp->fd = socket(udp->family = AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    }
    if (udp->fd >= 0) {
        set_socket_option(udp->fd, IPPROTO_IPV6, IPV6_V6ONLY, 0);
        set_socket_option(udp->fd, IPPROTO_IP, IP_FREEBIND, 1);
        set_socket_option(udp->fd, SOL_SOCKET, SO_TIMESTAMPNS, 1);
        enlarge_receive_buffer(udp->fd, RECEIVE_BUFFER_BYTES);
        const socklen_t size = address_to_socket(&address, udp->family, &storage);
        if (bind(udp->fd, (struct sockaddr *)&storage, size) == 0) {
            return true;
        }
    }
    error_set(error, "cannot listen on %s: %s%s", address_spell(&address, text), strerror(errno),
              errno == EADDRINUSE ? "; give listen another port" : "");
    if (udp->fd >= 0) {
        close(udp->fd);
    }
    return false;
}

size_t udp_receive(const struct udp *udp, struct udp_batch *batch)
{
    struct {
        struct sockaddr_storage from;
        struct iovec vector;
        _Alignas(struct cmsghdr) char extras[CMSG_SPACE(sizeof(struct timespec))];
    } slots[UDP_BATCH];
    struct mmsghdr messages[UDP_BATCH];

    for (size_t i = 0; i < UDP_BATCH; i++) {
        slots[i].vector = (struct iovec){batch->bytes[i], UDP_MAX_BYTES};
        messages[i].msg_hdr = (struct msghdr){
            .msg_name = &slots[i].from,
            .msg_namelen = sizeof slots[i].from,
            .msg_iov = &slots[i].vector,
            .msg_iovlen = 1,
            .msg_control = slots[i].extras,
            .msg_controllen = sizeof slots[i].extras,
        };
    }
    const int count = recvmmsg(udp->fd, messages, UDP_BATCH, 0, NULL);
    for (int i = 0; i < count; i++) {
        batch->datagrams[i] = (struct udp_datagram){
            .from = address_from_socket(&slots[i].from),
            .wall_ns = arrival_ns(&messages[i].msg_hdr),
            .size = messages[i].msg_hdr.msg_flags & MSG_TRUNC ? 0 : messages[i].msg_len,
        };
    }
    return count > 0 ? (size_t)count : 0;
}

int udp_send(const struct udp *udp, const struct address *to, const void *bytes, size_t size)
{
    struct sockaddr_storage storage;
    const socklen_t length = address_to_socket(to, udp->family, &storage);

    return sendto(udp->fd, bytes, size, 0, (struct sockaddr *)&storage, length) < 0 ? errno : 0;
}

uint32_t udp_drops(const struct udp *udp)
{
    return socket_usage(udp->fd).drops;
}
