/* Non-blocking TCP sockets for a server. */
#ifndef LIB_NET_TCP_H
#define LIB_NET_TCP_H

#include "lib/net/address.h"
#include "lib/support/error.h"

/** Returns the socket, or -1. The address need not exist yet. */
int tcp_listen(const struct address *address, struct error *error);

/** Returns a socket that sends at once and notices a vanished peer, or -1 with errno set. */
int tcp_accept(int listener, struct address *from);

/** Fails the connection once the peer has taken nothing for this long. 0 gives the default. */
void tcp_set_user_timeout(int fd, int timeout_ms);

#endif
