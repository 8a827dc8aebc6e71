/*
 * libsocketcan makes every change that it can. libmnl does the rest: vcan, and the FD data rate.
 * Nothing here calls libsocketcan's can_get_*(), which can hang; link_query() does that job.
 */
#include "lib/bus/link_control.h"

#include "lib/bus/libsocketcan_guards.h"
#include "lib/bus/netlink.h"
#include "lib/support/clock.h"

#include <errno.h>
#include <libsocketcan.h>
#include <linux/can.h>
#include <linux/if_link.h>
#include <linux/rtnetlink.h>
#include <net/if.h>

#define INTERRUPT_PERIOD_NS (50 * NS_PER_MS)

/*
 * libsocketcan wants a name, and can_do_restart() hangs on an alternative one. So the name comes
 * from the index, which always gives the primary one.
 */
static int begin_call(unsigned index, char name[IF_NAMESIZE])
{
    if (!if_indextoname(index, name)) {
        return errno == ENXIO ? ENODEV : errno;
    }
    if (!stderr_mute()) {
        return ENOMEM;
    }
    errno = 0;
    return 0;
}

/* Only can_do_restart() fails without an errno: when the link is in no state to be restarted. */
static int end_call(int result)
{
    const int failure = errno != 0 ? errno : EBUSY;

    stderr_unmute();
    return result == 0 ? 0 : failure;
}

int link_set_up(unsigned index, bool up)
{
    char name[IF_NAMESIZE];
    const int failure = begin_call(index, name);

    return failure != 0 ? failure : end_call(up ? can_do_start(name) : can_do_stop(name));
}

int link_set_bitrate(unsigned index, uint32_t bitrate)
{
    char name[IF_NAMESIZE];
    const int failure = begin_call(index, name);

    return failure != 0 ? failure : end_call(can_set_bitrate(name, bitrate));
}

int link_set_listen_only(unsigned index, bool listen_only)
{
    struct can_ctrlmode mode = {CAN_CTRLMODE_LISTENONLY, listen_only ? CAN_CTRLMODE_LISTENONLY : 0};
    char name[IF_NAMESIZE];
    const int failure = begin_call(index, name);

    return failure != 0 ? failure : end_call(can_set_ctrlmode(name, &mode));
}

int link_set_restart_ms(unsigned index, uint32_t restart_ms)
{
    char name[IF_NAMESIZE];
    const int failure = begin_call(index, name);

    return failure != 0 ? failure : end_call(can_set_restart_ms(name, restart_ms));
}

/*
 * can_do_restart() calls two of the getters, which wait for ever if the link is unplugged or
 * renamed just then. The kernel queues its answer before the request returns, so a getter that
 * waits at all is stuck, and is interrupted.
 */
int link_restart(unsigned index)
{
    struct interrupter interrupter;
    char name[IF_NAMESIZE];

    if (!interrupter_start(&interrupter, INTERRUPT_PERIOD_NS)) {
        return errno;
    }
    int failure = begin_call(index, name);
    if (failure == 0) {
        failure = end_call(can_do_restart(name));
    }
    interrupter_stop(&interrupter);
    return failure == EINTR ? ENODEV : failure;
}

static struct nlmsghdr *begin_request(struct netlink_buffer *buffer, uint16_t type, uint16_t flags,
                                      struct ifinfomsg info)
{
    return netlink_begin(buffer, type, flags | NLM_F_ACK, &info, sizeof info);
}

int link_create_vcan(const char *name)
{
    struct netlink_buffer buffer;
    struct nlmsghdr *request =
        begin_request(&buffer, RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL,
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

    begin_request(&buffer, RTM_DELLINK, 0, (struct ifinfomsg){.ifi_index = (int)index});
    return netlink_exchange(NETLINK_ROUTE, &buffer, NULL, NULL);
}

/* The kernel takes the mode and the two rates only in one request. */
int link_set_both_bitrates(unsigned index, uint32_t bitrate, uint32_t data_bitrate)
{
    const struct can_ctrlmode mode = {CAN_CTRLMODE_FD, data_bitrate > 0 ? CAN_CTRLMODE_FD : 0};
    const struct can_bittiming timing = {.bitrate = bitrate};
    const struct can_bittiming data_timing = {.bitrate = data_bitrate};
    struct netlink_buffer buffer;
    struct nlmsghdr *request =
        begin_request(&buffer, RTM_NEWLINK, 0, (struct ifinfomsg){.ifi_index = (int)index});
    struct nlattr *info = mnl_attr_nest_start(request, IFLA_LINKINFO);

    mnl_attr_put_strz(request, IFLA_INFO_KIND, "can");
    struct nlattr *data = mnl_attr_nest_start(request, IFLA_INFO_DATA);
    mnl_attr_put(request, IFLA_CAN_CTRLMODE, sizeof mode, &mode);
    mnl_attr_put(request, IFLA_CAN_BITTIMING, sizeof timing, &timing);
    if (data_bitrate > 0) {
        mnl_attr_put(request, IFLA_CAN_DATA_BITTIMING, sizeof data_timing, &data_timing);
    }
    mnl_attr_nest_end(request, data);
    mnl_attr_nest_end(request, info);
    return netlink_exchange(NETLINK_ROUTE, &buffer, NULL, NULL);
}
