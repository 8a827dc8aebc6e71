/* What runs the code under test: the battery's firmware, or the daemon's manager on a Pi. */
#ifndef SIMULATORS_PACK_HOST_H
#define SIMULATORS_PACK_HOST_H

#include "sensors.h"

/** There is one of each, so a process runs one outing at a time. */
struct host {
    void (*start)(struct world *world, struct sensors *sensors, struct random random);
    void (*step)(void);
    void (*restart)(void);
};

extern const struct host firmware_host;
extern const struct host daemon_host;

/** Reads a line of the manager's log, as an owner would. */
void host_read_log(struct world *world, const char *line);

#endif
