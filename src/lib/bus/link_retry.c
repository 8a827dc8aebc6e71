#include "lib/bus/link_retry.h"

#include "lib/bus/link_control.h"
#include "lib/bus/link_setup.h"
#include "lib/support/append.h"
#include "lib/support/clock.h"
#include "lib/support/log.h"

#include <string.h>
#include <sys/param.h>

#define LONGEST_PAUSE_NS (10 * NS_PER_S)

static void log_refusal(const char *name, int refusal)
{
    log_warning(name, "its driver will not bring it up: %s; trying again, and `dmesg` may say more",
                strerror(refusal));
}

void link_retry_run(struct link_retry *retry, const char *name, unsigned index, int64_t now_ns)
{
    const int before = retry->refusal;

    if (before == 0 || now_ns < retry->next_try_ns) {
        return;
    }
    retry->refusal = link_set_up(index, true);
    retry->pause_ns =
        retry->refusal == 0 ? 0 : MIN(2 * retry->pause_ns + NS_PER_S, LONGEST_PAUSE_NS);
    retry->next_try_ns = now_ns + retry->pause_ns;
    if (retry->refusal != 0 && retry->refusal != before) {
        log_refusal(name, retry->refusal);
    }
}

void link_log_state(const char *name, const struct link *link, int refusal)
{
    struct error absence;

    if (link->index == 0) {
        link_setup_explain_absence(&absence);
        log_warning(name, "%s; waiting for it", absence.text);
    } else if (!link->up && refusal != 0) {
        log_refusal(name, refusal);
    } else if (!link->up) {
        const bool needs_rate =
            link->has_controller && link->bitrate == 0 && !link->driver->rate_may_be_external;

        log_warning(name, "the link is down; waiting for `sudo ip link set %s up%s`%s", name,
                    needs_rate ? " type can bitrate 250000" : "",
                    needs_rate ? ", or give this bus a bitrate in the settings" : "");
    } else if (link->has_controller) {
        char rate[64] = "";

        if (link->bitrate == 0) {
            append(rate, sizeof rate, "the rate that slcand set");
        } else {
            append(rate, sizeof rate, "%u bit/s", link->bitrate);
        }
        if (link->data_bitrate > 0) {
            append(rate, sizeof rate, " (FD data at %u)", link->data_bitrate);
        }
        log_info(name, "up at %s%s%s%s", rate, link->parent[0] ? " on " : "", link->parent,
                 link->listen_only ? ", listen-only" : "");
    } else {
        log_info(name, "up");
    }
}
