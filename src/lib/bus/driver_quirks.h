/* Where CAN drivers differ in ways that the kernel does not announce. */
#ifndef LIB_BUS_DRIVER_QUIRKS_H
#define LIB_BUS_DRIVER_QUIRKS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define DRIVER_NAME_SIZE 32
#define RESTART_COMMAND_SIZE 160

struct driver_traits {
    const char *name;          /* empty for a driver that we do not know */
    bool cannot_restart;       /* only taking the link down and up ends a bus-off */
    bool echoes_early;         /* its echo says that the adapter has the frame, not the bus */
    uint8_t early_echo_frames; /* how many some adapters echo before they send them */
    bool rate_may_be_external; /* a rate of 0 may mean that slcand has set one */
    bool queue_may_jam;        /* a frame that it drops in bus-off leaves its queue stopped */
};

/** @p name is empty if the kernel does not say. */
void driver_name_of(const char *link_name, char name[DRIVER_NAME_SIZE]);

/** Never NULL. */
const struct driver_traits *driver_traits_named(const char *driver_name);

/**
 * A shell command that ends a bus-off. @p link_bitrate is what the link reports; where that is 0,
 * the command sets @p wanted_bitrate, or 250 kbit/s if that is 0 too.
 */
void driver_restart_command(const struct driver_traits *driver, const char *link_name,
                            uint32_t link_bitrate, uint32_t wanted_bitrate,
                            char command[RESTART_COMMAND_SIZE]);

#endif
