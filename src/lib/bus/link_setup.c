#include "lib/bus/link_setup.h"

#include "lib/bus/link_control.h"
#include "lib/support/append.h"
#include "lib/support/log.h"

#include <errno.h>
#include <linux/capability.h>
#include <net/if.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define DEFAULT_RESTART_MS 100U
#define PRIVILEGE_CURE "run as root, or grant it with `setcap cap_net_admin+ep` on the program"

bool may_change_links(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {0};

    return syscall(SYS_capget, &header, sets) == 0 &&
           (sets[CAP_TO_INDEX(CAP_NET_ADMIN)].effective & CAP_TO_MASK(CAP_NET_ADMIN));
}

bool link_setup_create(const char *name, struct link *link, struct link_undo *undo,
                       struct error *error)
{
    if (link->index != 0 || !name_is_numbered(name, "vcan")) {
        return true;
    }
    const int failure = link_create_vcan(name);
    if (failure == EPERM) {
        return FAIL(error,
                    "creating it needs CAP_NET_ADMIN; " PRIVILEGE_CURE
                    ", create it first with `sudo ip link add %s up type vcan`, or use sim0",
                    name);
    }
    if (failure == EOPNOTSUPP) {
        return FAIL(error, "this kernel has no vcan driver; try `sudo modprobe vcan`, or use sim0");
    }
    if (failure != 0 && failure != EEXIST) { /* another daemon may have been quicker */
        return FAIL(error, "cannot create it: %s", strerror(failure));
    }
    if (!link_query(name, link, error)) {
        return false;
    }
    *undo = (struct link_undo){.index = link->index, .created = failure == 0};
    return true;
}

/* The kernel reports the rate that the clock can make, which may be a little off the one asked. */
static bool rate_differs(int32_t wanted, uint32_t reported)
{
    const int64_t difference = (int64_t)reported - wanted;

    return wanted != 0 && (difference < 0 ? -difference : difference) > wanted / 200;
}

static bool bitrate_differs(const struct bus_config *config, const struct link *link)
{
    return rate_differs(config->bitrate, link->bitrate) &&
           !(link->up && link_has_external_rate(link));
}

/* A driver that cannot restart takes no restart-ms; the daemon keeps that time itself. */
static bool restart_differs(const struct bus_config *config, const struct link *link)
{
    return config->restart_ms != BUS_RESTART_UNSET && !link->driver->cannot_restart &&
           (uint32_t)config->restart_ms != link->restart_ms;
}

static bool wants_listen_only(const struct bus_config *config, const struct link *link)
{
    return config->listen_only == BUS_LISTENING_AS_IT_IS ? link->listen_only
                                                         : config->listen_only == BUS_LISTEN_ONLY;
}

static bool needs_change(const struct bus_config *config, const struct link *link)
{
    return link->has_controller &&
           (bitrate_differs(config, link) || link->listen_only != wants_listen_only(config, link) ||
            rate_differs(config->data_bitrate, link->data_bitrate) ||
            restart_differs(config, link));
}

static bool set_rates(const struct bus_config *config, const struct link *link, struct error *error)
{
    const uint32_t bitrate = config->bitrate != 0 ? (uint32_t)config->bitrate : link->bitrate;

    if (rate_differs(config->bitrate, link->bitrate) &&
        link_set_bitrate(link->index, bitrate) != 0) {
        return link->clock_hz == 0
                   ? FAIL(error, "its adapter has no rate of %u bit/s; Boosted uses 250000",
                          bitrate)
                   : FAIL(error,
                          "its controller cannot make %u bit/s from a %u Hz clock; Boosted uses "
                          "250000",
                          bitrate, link->clock_hz);
    }
    if (!rate_differs(config->data_bitrate, link->data_bitrate)) {
        return true;
    }
    const int failure =
        link_set_both_bitrates(link->index, bitrate, (uint32_t)config->data_bitrate);
    if (failure == EOPNOTSUPP) {
        return FAIL(error, "its controller has no CAN FD; leave out data_bitrate");
    }
    return failure == 0 ||
           FAIL(error, "its controller cannot make a data_bitrate of %d beside a bitrate of %u",
                config->data_bitrate, bitrate);
}

/* Leaves the link down. */
static bool reconfigure(const struct bus_config *config, const struct link *link,
                        struct error *error)
{
    if (link->up && link_set_up(link->index, false) != 0) {
        return FAIL(error, "cannot take it down to change its settings");
    }
    if (!set_rates(config, link, error)) {
        return false;
    }
    if (link->listen_only != wants_listen_only(config, link) &&
        link_set_listen_only(link->index, !link->listen_only) != 0) {
        return FAIL(error, "its controller has no listen-only mode");
    }
    /*
     * A refusal is harmless, since the daemon then restarts the controller itself. The default is
     * set only here, because it is not worth taking a working link down for.
     */
    if (restart_differs(config, link)) {
        link_set_restart_ms(link->index, (uint32_t)config->restart_ms);
    } else if (config->restart_ms == BUS_RESTART_UNSET && link->restart_ms == 0 &&
               !link->driver->cannot_restart) {
        link_set_restart_ms(link->index, DEFAULT_RESTART_MS);
    }
    return true;
}

static bool fail_without_privilege(const struct bus_config *config, const struct link *link,
                                   struct error *error)
{
    const uint32_t bitrate = config->bitrate ? (uint32_t)config->bitrate : link->bitrate;
    char options[128] = "";

    if (link->has_controller && bitrate > 0) {
        append(options, sizeof options, " type can bitrate %u", bitrate);
        if (config->data_bitrate > 0) {
            append(options, sizeof options, " dbitrate %d fd on", config->data_bitrate);
        }
        if (!link->driver->cannot_restart) {
            append(options, sizeof options, " restart-ms %u",
                   config->restart_ms == BUS_RESTART_UNSET ? DEFAULT_RESTART_MS
                                                           : (uint32_t)config->restart_ms);
        }
        append(options, sizeof options, " listen-only %s",
               wants_listen_only(config, link) ? "on" : "off");
    }
    return FAIL(error,
                "%s needs CAP_NET_ADMIN; " PRIVILEGE_CURE
                ", or set it up first with `sudo ip link set %s down && sudo ip link set %s up%s`",
                link->up ? "changing its settings" : "bringing it up", config->name, config->name,
                options);
}

bool link_setup_apply(const struct bus_config *config, struct link *link, struct link_undo *undo,
                      int *refusal, struct error *error)
{
    const bool differs = needs_change(config, link);

    if (!link->is_can) {
        return FAIL(error, "it is not a CAN interface; `ip link show type can` lists those");
    }
    if (!config->declared || (link->up && !differs)) {
        return true;
    }
    if (link->has_controller && link->bitrate == 0 && config->bitrate == 0 &&
        !link_has_external_rate(link)) {
        return true; /* it cannot come up until somebody gives it a rate */
    }
    if (!may_change_links()) {
        return fail_without_privilege(config, link, error);
    }
    *undo = (struct link_undo){.index = link->index, .changed = true, .before = *link};
    if (link->has_controller && !reconfigure(config, link, error)) {
        return false;
    }
    *refusal = link_set_up(link->index, true);
    return link_query(config->name, link, error);
}

static bool restore(const char *name, const struct link *before, const struct link *now,
                    struct error *error)
{
    const struct bus_config config = {name, (int32_t)before->bitrate, (int32_t)before->restart_ms,
                                      before->listen_only ? BUS_LISTEN_ONLY : BUS_ACTIVE};
    const bool differs = needs_change(&config, now) || now->data_bitrate != before->data_bitrate;

    return (!differs || reconfigure(&config, now, error)) &&
           (now->data_bitrate == before->data_bitrate ||
            link_set_both_bitrates(now->index, before->bitrate > 0 ? before->bitrate : now->bitrate,
                                   before->data_bitrate) == 0) &&
           link_set_up(now->index, before->up) == 0;
}

void link_setup_release(const char *name, const struct link_undo *undo, bool alone)
{
    struct error error;
    struct link now;

    if (!(undo->created || undo->changed) || !link_query(name, &now, &error) ||
        now.index != undo->index) {
        return;
    }
    if (!alone) {
        log_info(name, "leaving the link as it is, since another boostedd or boostedctl uses it");
    } else if (undo->created ? link_delete(undo->index) != 0
                             : !restore(name, &undo->before, &now, &error)) {
        log_warning(name, "cannot put the link back as it was");
    }
}

bool link_setup_cycle(const struct bus_config *config, struct link *link, int *refusal)
{
    if (link_set_up(link->index, false) != 0) {
        return false;
    }
    if (link_has_external_rate(link) && config->bitrate != 0 &&
        link_set_bitrate(link->index, (uint32_t)config->bitrate) == 0) {
        link->bitrate = (uint32_t)config->bitrate;
    }
    *refusal = link_set_up(link->index, true);
    return *refusal == 0;
}

bool link_setup_cycle_reaches_adapter(const struct bus_config *config, const struct link *link)
{
    return !link_has_external_rate(link) || config->bitrate != 0;
}

void link_setup_explain_absence(struct error *error)
{
    struct if_nameindex *interfaces = if_nameindex();
    char others[128] = "";

    for (struct if_nameindex *each = interfaces; each && each->if_name; each++) {
        struct link link;

        if (link_query(each->if_name, &link, error) && link.is_can) {
            append(others, sizeof others, "%s%s", others[0] ? ", " : "", each->if_name);
        }
    }
    if (interfaces) {
        if_freenameindex(interfaces);
    }
    error_set(error, "no such interface (this machine has %s); check the adapter or the overlay",
              others[0] ? others : "no CAN interface");
}
