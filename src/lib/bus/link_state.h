/* Reads a link's state over rtnetlink, and watches for its events. */
#ifndef LIB_BUS_LINK_STATE_H
#define LIB_BUS_LINK_STATE_H

#include "lib/bus/driver_quirks.h"
#include "lib/support/error.h"

#include <linux/can/netlink.h>
#include <stdint.h>

struct link {
    unsigned index; /* 0 if there is no such link */
    bool up;
    bool is_can;
    bool is_virtual;     /* vcan or vxcan */
    bool has_controller; /* a bit rate and an error state; slcan may have neither */
    bool listen_only;
    enum can_state state;
    uint32_t bitrate;
    uint32_t data_bitrate; /* 0 unless CAN FD is on */
    uint32_t restart_ms;
    uint32_t clock_hz;
    struct can_berr_counter errors;
    uint64_t overruns;
    char controller[16]; /* such as mcp251x */
    char driver_name[DRIVER_NAME_SIZE];
    const struct driver_traits *driver; /* never NULL after link_query() */
    char qdisc[16];
    char parent[48];
};

/** Whether it reports no bit rate because slcand may have set one. */
static inline bool link_has_external_rate(const struct link *link)
{
    return link->bitrate == 0 && link->driver->rate_may_be_external;
}

/** Whether @p name is @p prefix and then only digits, as vcan0 is. */
bool name_is_numbered(const char *name, const char *prefix);

/** A missing link is no failure: its index is 0. */
bool link_query(const char *name, struct link *link, struct error *error);

/** A non-blocking socket that turns readable when any link changes. */
struct mnl_socket *link_monitor_open(struct error *error);

/** Empties @p monitor. True if the link with this name or this index may have changed. */
bool link_monitor_read(struct mnl_socket *monitor, const char *name, unsigned index);

#endif
