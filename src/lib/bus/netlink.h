/* One request to the kernel over netlink, and its reply. */
#ifndef LIB_BUS_NETLINK_H
#define LIB_BUS_NETLINK_H

#include <libmnl/libmnl.h>

struct netlink_buffer {
    _Alignas(struct nlmsghdr) char bytes[8192];
};

/** Starts a request in @p buffer, with the family's own header of @p size bytes. */
struct nlmsghdr *netlink_begin(struct netlink_buffer *buffer, uint16_t type, uint16_t flags,
                               const void *header, size_t size);

/** Returns 0 or an errno value. The reply replaces the request in @p buffer. */
int netlink_exchange(int family, struct netlink_buffer *buffer, mnl_cb_t on_reply, void *context);

/** Cuts the attribute short or pads it with zeros, since struct sizes vary between kernels. */
void netlink_copy(void *to, size_t size, const struct nlattr *attribute);

#endif
