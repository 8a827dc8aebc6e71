#include "lib/net/tcp.h"

#include "lib/support/sockets.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <string.h>
#include <unistd.h>

#define BACKLOG 16
#define SEND_BUFFER_BYTES (64 * 1024) /* left alone, it grows to megabytes of old data */
#define KEEPALIVE_INTERVAL_S 2
#define KEEPALIVE_PROBES 15

int tcp_listen(const struct address *address, struct error *error)
{
    const int family = address_is_ipv4(address) ? AF_INET : AF_INET6;
    struct sockaddr_storage storage;
    const socklen_t size = address_to_socket(address, family, &storage);
    const int fd = socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    char text[ADDRESS_TEXT_SIZE];

    if (fd >= 0) {
        set_socket_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
        set_socket_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 0);
        set_socket_option(fd, IPPROTO_IP, IP_FREEBIND, 1);
        if (bind(fd, (struct sockaddr *)&storage, size) == 0 && listen(fd, BACKLOG) == 0) {
            return fd;
        }
    }
    const int failure = errno;
    error_set(error, "cannot listen on %s: %s; give listen another %s",
              address_spell(address, text), strerror(failure),
              failure == EADDRINUSE || failure == EACCES ? "port" : "address");
    if (fd >= 0) {
        close(fd);
    }
    return -1;
}

int tcp_accept(int listener, struct address *from)
{
    struct sockaddr_storage storage = {0};
    socklen_t size = sizeof storage;
    const int fd =
        accept4(listener, (struct sockaddr *)&storage, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);

    if (fd >= 0) {
        *from = address_from_socket(&storage);
        set_socket_option(fd, SOL_SOCKET, SO_SNDBUF, SEND_BUFFER_BYTES);
        set_socket_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
        set_socket_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
        set_socket_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, KEEPALIVE_INTERVAL_S);
        set_socket_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, KEEPALIVE_INTERVAL_S);
        set_socket_option(fd, IPPROTO_TCP, TCP_KEEPCNT, KEEPALIVE_PROBES);
    }
    return fd;
}

void tcp_set_user_timeout(int fd, int timeout_ms)
{
    set_socket_option(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, timeout_ms);
}
