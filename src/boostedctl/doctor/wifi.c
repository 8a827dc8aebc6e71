/* Asks nl80211 whether an interface is a Wi-Fi client, and whether it saves power. */
#include "boostedctl/doctor/facts.h"
#include "lib/bus/netlink.h"

#include <linux/genetlink.h>
#include <linux/nl80211.h>

struct wanted {
    uint16_t attribute;
    void *value;
    size_t size;
    bool found;
};

static int read_attribute(const struct nlattr *attribute, void *context)
{
    struct wanted *wanted = context;

    if (mnl_attr_get_type(attribute) == wanted->attribute) {
        netlink_copy(wanted->value, wanted->size, attribute);
        wanted->found = true;
    }
    return MNL_CB_OK;
}

static int read_reply(const struct nlmsghdr *reply, void *context)
{
    return mnl_attr_parse(reply, sizeof(struct genlmsghdr), read_attribute, context);
}

static struct nlmsghdr *begin(struct netlink_buffer *buffer, uint16_t family, uint8_t command)
{
    return netlink_begin(buffer, family, 0, &(struct genlmsghdr){command, 1},
                         sizeof(struct genlmsghdr));
}

static bool ask(struct netlink_buffer *buffer, struct wanted wanted)
{
    return netlink_exchange(NETLINK_GENERIC, buffer, read_reply, &wanted) == 0 && wanted.found;
}

bool read_power_save(unsigned link_index, bool *power_save)
{
    struct netlink_buffer buffer;
    uint16_t family = 0;
    uint32_t role = NL80211_IFTYPE_UNSPECIFIED;
    uint32_t state = NL80211_PS_DISABLED;

    mnl_attr_put_strz(begin(&buffer, GENL_ID_CTRL, CTRL_CMD_GETFAMILY), CTRL_ATTR_FAMILY_NAME,
                      NL80211_GENL_NAME);
    if (!ask(&buffer, (struct wanted){CTRL_ATTR_FAMILY_ID, &family, sizeof family})) {
        return false;
    }
    /* An access point never sleeps, yet it reports power save as on, and refuses to change it. */
    mnl_attr_put_u32(begin(&buffer, family, NL80211_CMD_GET_INTERFACE), NL80211_ATTR_IFINDEX,
                     link_index);
    if (!ask(&buffer, (struct wanted){NL80211_ATTR_IFTYPE, &role, sizeof role}) ||
        (role != NL80211_IFTYPE_STATION && role != NL80211_IFTYPE_P2P_CLIENT)) {
        return false;
    }
    mnl_attr_put_u32(begin(&buffer, family, NL80211_CMD_GET_POWER_SAVE), NL80211_ATTR_IFINDEX,
                     link_index);
    const bool told = ask(&buffer, (struct wanted){NL80211_ATTR_PS_STATE, &state, sizeof state});
    *power_save = state == NL80211_PS_ENABLED;
    return told;
}
