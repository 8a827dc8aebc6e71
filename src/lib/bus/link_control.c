#include "lib/bus/link_control.h"

#include "lib/bus/netlink.h"

#include <linux/can.h>
#include <linux/can/netlink.h>
#include <linux/if.h>
#include <linux/if_link.h>
#include <linux/rtnetlink.h>

struct option {
    uint16_t type;
    size_t size;
    const void *value;
};

#define OPTION(type, value) ((struct option){type, sizeof(value), &(value)})

static struct nlmsghdr *begin(struct netlink_buffer *buffer, uint16_t type, uint16_t flags,
                              struct ifinfomsg info)
{
    return netlink_begin(buffer, type, flags | NLM_F_ACK, &info, sizeof info);
}

int link_create_vcan(const char *name)
{
    struct netlink_buffer buffer;
    struct nlmsghdr *request = begin(&buffer, RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL,
                                     (struct ifinfomsg){.ifi_flags = IFF_UP, .ifi_change = IFF_UP});

    mnl_attr_put_strz(request, IFLA_IFNAME, name);
    mnl_attr_put_u32(request, IFLA_MTU, CANFD_MTU);
    struct nlattr *info = mnl_attr_nest_start(request, IFLA_LINKINFO);
    mnl_attr_put_strz(request, IFLA_INFO_KIND, "vcan");
    mnl_attr_nest_end(request, info);
    return netlink_exchange(NETLINK_ROUTE, &buffer, NULL, NULL);
}

int link_delete(unsigned index)
{
    struct netlink_buffer buffer;

    begin(&buffer, RTM_DELLINK, 0, (struct ifinfomsg){.ifi_index = (int)index});
    return netlink_exchange(NETLINK_ROUTE, &buffer, NULL, NULL);
}

int link_set_up(unsigned index, bool up)
{
    struct netlink_buffer buffer;

    begin(&buffer, RTM_NEWLINK, 0,
          (struct ifinfomsg){
              .ifi_index = (int)index, .ifi_flags = up ? IFF_UP : 0, .ifi_change = IFF_UP});
    return netlink_exchange(NETLINK_ROUTE, &buffer, NULL, NULL);
}

static int set_options(unsigned index, const struct option *options, size_t count)
{
    struct netlink_buffer buffer;
    struct nlmsghdr *request =
        begin(&buffer, RTM_NEWLINK, 0, (struct ifinfomsg){.ifi_index = (int)index});
    struct nlattr *info = mnl_attr_nest_start(request, IFLA_LINKINFO);

    mnl_attr_put_strz(request, IFLA_INFO_KIND, "can");
    struct nlattr *data = mnl_attr_nest_start(request, IFLA_INFO_DATA);
    for (size_t i = 0; i < count; i++) {
        mnl_attr_put(request, options[i].type, options[i].size, options[i].value);
    }
    mnl_attr_nest_end(request, data);
    mnl_attr_nest_end(request, info);
    return netlink_exchange(NETLINK_ROUTE, &buffer, NULL, NULL);
}

int link_restart(unsigned index)
{
    const uint32_t now = 1;

    return set_options(index, &OPTION(IFLA_CAN_RESTART, now), 1);
}

int link_set_bitrate(unsigned index, uint32_t bitrate)
{
    const struct can_bittiming timing = {.bitrate = bitrate};

    return set_options(index, &OPTION(IFLA_CAN_BITTIMING, timing), 1);
}

/* The kernel takes these only together. */
int link_set_both_bitrates(unsigned index, uint32_t bitrate, uint32_t data_bitrate)
{
    const struct can_ctrlmode mode = {CAN_CTRLMODE_FD, data_bitrate > 0 ? CAN_CTRLMODE_FD : 0};
    const struct can_bittiming timing = {.bitrate = bitrate};
    const struct can_bittiming data_timing = {.bitrate = data_bitrate};
    const struct option options[] = {OPTION(IFLA_CAN_CTRLMODE, mode),
                                     OPTION(IFLA_CAN_BITTIMING, timing),
                                     OPTION(IFLA_CAN_DATA_BITTIMING, data_timing)};

    return set_options(index, options, data_bitrate > 0 ? 3 : 2);
}

int link_set_listen_only(unsigned index, bool listen_only)
{
    const struct can_ctrlmode mode = {CAN_CTRLMODE_LISTENONLY,
                                      listen_only ? CAN_CTRLMODE_LISTENONLY : 0};

    return set_options(index, &OPTION(IFLA_CAN_CTRLMODE, mode), 1);
}

int link_set_restart_ms(unsigned index, uint32_t restart_ms)
{
    return set_options(index, &OPTION(IFLA_CAN_RESTART_MS, restart_ms), 1);
}
