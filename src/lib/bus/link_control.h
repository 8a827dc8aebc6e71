/* Changes a link. Each returns 0 or an errno value, and prints nothing. Call them on one thread. */
#ifndef LIB_BUS_LINK_CONTROL_H
#define LIB_BUS_LINK_CONTROL_H

#include <stdbool.h>
#include <stdint.h>

/** The new link is up, and carries FD frames. */
int link_create_vcan(const char *name);
int link_delete(unsigned index);
int link_set_up(unsigned index, bool up);

/** Ends a bus-off, if the driver can. EBUSY if it is not bus-off, or if restart-ms is set. */
int link_restart(unsigned index);

/* The rest need the link to be down. */
int link_set_bitrate(unsigned index, uint32_t bitrate);

/** Also switches CAN FD on, or off if @p data_bitrate is 0. */
int link_set_both_bitrates(unsigned index, uint32_t bitrate, uint32_t data_bitrate);
int link_set_listen_only(unsigned index, bool listen_only);
int link_set_restart_ms(unsigned index, uint32_t restart_ms);

#endif
