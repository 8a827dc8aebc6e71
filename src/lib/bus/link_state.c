#include "lib/bus/link_state.h"

#include "lib/bus/netlink.h"

#include <errno.h>
#include <linux/if.h>
#include <linux/if_arp.h>
#include <linux/if_link.h>
#include <linux/rtnetlink.h>
#include <string.h>

bool name_is_numbered(const char *name, const char *prefix)
{
    const size_t length = strlen(prefix);

    return strncmp(name, prefix, length) == 0 && name[length] != '\0' &&
           name[length + strspn(name + length, "0123456789")] == '\0';
}

#define COPY_PAYLOAD(variable, attribute) netlink_copy(&(variable), sizeof(variable), attribute)
#define COPY_STRING(array, attribute) netlink_copy(array, sizeof(array) - 1, attribute)

static int read_controller(const struct nlattr *attribute, void *context)
{
    struct link *link = context;
    struct can_bittiming timing;
    struct can_ctrlmode mode;

    switch (mnl_attr_get_type(attribute)) {
    case IFLA_CAN_BITTIMING:
        COPY_PAYLOAD(timing, attribute);
        link->bitrate = timing.bitrate;
        break;
    case IFLA_CAN_DATA_BITTIMING:
        COPY_PAYLOAD(timing, attribute);
        link->data_bitrate = timing.bitrate;
        break;
    case IFLA_CAN_BITTIMING_CONST: /* starts with the controller's name */
        COPY_STRING(link->controller, attribute);
        break;
    case IFLA_CAN_CTRLMODE:
        COPY_PAYLOAD(mode, attribute);
        link->listen_only = mode.flags & CAN_CTRLMODE_LISTENONLY;
        break;
    case IFLA_CAN_CLOCK:
        COPY_PAYLOAD(link->clock_hz, attribute);
        break;
    case IFLA_CAN_STATE:
        COPY_PAYLOAD(link->state, attribute);
        break;
    case IFLA_CAN_RESTART_MS:
        COPY_PAYLOAD(link->restart_ms, attribute);
        break;
    case IFLA_CAN_BERR_COUNTER:
        COPY_PAYLOAD(link->errors, attribute);
        break;
    default:
        break;
    }
    return MNL_CB_OK;
}

static int read_kind(const struct nlattr *attribute, void *context)
{
    struct link *link = context;
    char kind[16] = "";

    if (mnl_attr_get_type(attribute) == IFLA_INFO_KIND) {
        COPY_STRING(kind, attribute);
        link->has_controller = strcmp(kind, "can") == 0;
        link->is_virtual = strcmp(kind, "vcan") == 0 || strcmp(kind, "vxcan") == 0;
    } else if (mnl_attr_get_type(attribute) == IFLA_INFO_DATA && link->has_controller) {
        return mnl_attr_parse_nested(attribute, read_controller, link);
    }
    return MNL_CB_OK;
}

static int read_attribute(const struct nlattr *attribute, void *context)
{
    struct link *link = context;
    struct rtnl_link_stats64 statistics;

    switch (mnl_attr_get_type(attribute)) {
    case IFLA_LINKINFO:
        return mnl_attr_parse_nested(attribute, read_kind, link);
    case IFLA_QDISC:
        COPY_STRING(link->qdisc, attribute);
        break;
    case IFLA_PARENT_DEV_NAME:
        COPY_STRING(link->parent, attribute);
        break;
    case IFLA_STATS64:
        COPY_PAYLOAD(statistics, attribute);
        link->overruns = statistics.rx_over_errors;
        break;
    default:
        break;
    }
    return MNL_CB_OK;
}

static int read_link(const struct nlmsghdr *reply, void *context)
{
    const struct ifinfomsg *info = mnl_nlmsg_get_payload(reply);
    struct link *link = context;

    link->index = (unsigned)info->ifi_index;
    link->up = info->ifi_flags & IFF_UP;
    link->is_can = info->ifi_type == ARPHRD_CAN;
    return mnl_attr_parse(reply, sizeof *info, read_attribute, link);
}

bool link_query(const char *name, struct link *link, struct error *error)
{
    const struct ifinfomsg any = {0};
    struct netlink_buffer buffer;

    memset(link, 0, sizeof *link);
    mnl_attr_put_strz(netlink_begin(&buffer, RTM_GETLINK, 0, &any, sizeof any), IFLA_IFNAME, name);
    const int failure = netlink_exchange(NETLINK_ROUTE, &buffer, read_link, link);
    if (link->is_can && !link->is_virtual) {
        driver_name_of(name, link->driver_name);
    }
    link->driver = driver_traits_named(link->driver_name);
    return failure == 0 || failure == ENODEV ||
           FAIL(error, "cannot ask the kernel about it: %s", strerror(failure));
}

struct mnl_socket *link_monitor_open(struct error *error)
{
    struct mnl_socket *monitor = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | SOCK_NONBLOCK);

    if (monitor && mnl_socket_bind(monitor, RTMGRP_LINK, MNL_SOCKET_AUTOPID) == 0) {
        return monitor;
    }
    error_set(error, "cannot watch the kernel's links: %s", strerror(errno));
    if (monitor) {
        mnl_socket_close(monitor);
    }
    return NULL;
}

struct link_match {
    const char *name;
    unsigned index;
    bool found;
};

static int match_name(const struct nlattr *attribute, void *context)
{
    struct link_match *match = context;
    char name[IFNAMSIZ] = "";

    if (mnl_attr_get_type(attribute) == IFLA_IFNAME) {
        COPY_STRING(name, attribute);
        match->found |= strcmp(name, match->name) == 0;
    }
    return MNL_CB_OK;
}

static int match_link(const struct nlmsghdr *event, void *context)
{
    const struct ifinfomsg *info = mnl_nlmsg_get_payload(event);
    struct link_match *match = context;

    match->found |= (unsigned)info->ifi_index == match->index;
    return mnl_attr_parse(event, sizeof *info, match_name, match);
}

bool link_monitor_read(struct mnl_socket *monitor, const char *name, unsigned index)
{
    struct link_match match = {name, index, false};
    struct netlink_buffer buffer;
    ssize_t size;

    while ((size = mnl_socket_recvfrom(monitor, &buffer, sizeof buffer)) > 0) {
        mnl_cb_run(&buffer, (size_t)size, 0, 0, match_link, &match);
    }
    /* Any other failure means that events were lost, and ours may be among them. */
    return match.found || errno != EAGAIN;
}
