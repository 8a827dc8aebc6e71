#include "lib/bus/driver_quirks.h"

#include "lib/support/append.h"
#include "lib/support/macros.h"

#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#define BOOSTED_BITRATE 250000U

static const struct driver_traits drivers[] = {
    {"mcp251x", .queue_may_jam = true},
    {"mcp251xfd"},
    {"kvaser_pci"},
    {"gs_usb", .cannot_restart = true, .early_echo_frames = 3},
    {"peak_usb", .echoes_early = true},
    {"slcan", .cannot_restart = true, .echoes_early = true, .rate_may_be_external = true},
};

void driver_name_of(const char *link_name, char name[DRIVER_NAME_SIZE])
{
    struct ethtool_drvinfo info = {.cmd = ETHTOOL_GDRVINFO};
    struct ifreq request = {.ifr_data = (void *)&info};
    const int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    append(request.ifr_name, sizeof request.ifr_name, "%s", link_name);
    name[0] = '\0';
    if (fd >= 0 && ioctl(fd, SIOCETHTOOL, &request) == 0) {
        /* A line discipline has no device, so the kernel gives only the link's kind. */
        append(name, DRIVER_NAME_SIZE, "%.31s",
               strcmp(info.driver, "can") == 0 ? "slcan" : info.driver);
    }
    if (fd >= 0) {
        close(fd);
    }
}

const struct driver_traits *driver_traits_named(const char *driver_name)
{
    static const struct driver_traits no_controller = {""};
    /* usb_8dev and mcba_usb echo when the USB write ends, and so may any other. */
    static const struct driver_traits unknown = {"", .echoes_early = true};

    for (size_t i = 0; i < COUNT_OF(drivers); i++) {
        if (strcmp(drivers[i].name, driver_name) == 0) {
            return &drivers[i];
        }
    }
    return driver_name[0] == '\0' ? &no_controller : &unknown;
}

void driver_restart_command(const struct driver_traits *driver, const char *link_name,
                            uint32_t link_bitrate, uint32_t wanted_bitrate,
                            char command[RESTART_COMMAND_SIZE])
{
    if (driver->name[0] != '\0' && !driver->cannot_restart) {
        snprintf(command, RESTART_COMMAND_SIZE, "sudo ip link set %s type can restart", link_name);
        return;
    }
    snprintf(command, RESTART_COMMAND_SIZE, "sudo ip link set %s down && sudo ip link set %s up",
             link_name, link_name);
    /* slcan closes and opens the adapter with the link only if the link has a bit rate. */
    if (driver->rate_may_be_external && link_bitrate == 0) {
        append(command, RESTART_COMMAND_SIZE, " type can bitrate %u",
               wanted_bitrate > 0 ? wanted_bitrate : BOOSTED_BITRATE);
    }
}
