#include "lib/bus/tx_warnings.h"

#include "lib/support/log.h"

void tx_warnings_notice(struct tx_warnings *warnings, enum tx_notice notice,
                        const struct bus_config *config, const struct link *link)
{
    const char *name = config->name;
    char command[RESTART_COMMAND_SIZE];

    switch (notice) {
    case TX_NOTICE_UNACKNOWLEDGED:
        log_warning(name, "nobody acknowledges our frames; is the other node on, wired, and at the "
                          "same bit rate?");
        break;
    case TX_NOTICE_RESUMED:
        log_info(name, "frames are going out again");
        break;
    case TX_NOTICE_LISTEN_ONLY:
    case TX_NOTICE_NO_FD:
        if (log_is_due(&warnings->next_unsupported_ns)) {
            log_warning(name, "dropping frames that it cannot send: it %s",
                        notice == TX_NOTICE_LISTEN_ONLY
                            ? "is listen-only"
                            : "is not set up for CAN FD; give it a data_bitrate");
        }
        break;
    case TX_NOTICE_CANNOT_ABORT:
        if (log_is_due(&warnings->next_cannot_abort_ns)) {
            log_warning(
                name, "expired frames are stuck in the kernel, and will go out late; declare this "
                      "bus with its bitrate, and grant CAP_NET_ADMIN, to have them taken back");
        }
        break;
    case TX_NOTICE_CANNOT_RESTART:
        driver_restart_command(link->driver, name, link->bitrate, (uint32_t)config->bitrate,
                               command);
        log_error(name, "it stays bus-off, since restarting it needs CAP_NET_ADMIN; run `%s`",
                  command);
        break;
    case TX_NOTICE_UNJAMMED:
        log_warning(name, "its driver had stopped sending; took the link down and up");
        break;
    case TX_NOTICE_CANNOT_UNJAM:
        log_error(name,
                  "its driver has stopped sending, and restarting it needs CAP_NET_ADMIN; run "
                  "`sudo ip link set %s down && sudo ip link set %s up`",
                  name, name);
        break;
    }
}
