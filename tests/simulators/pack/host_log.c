#include "host.h"

#include <string.h>

void host_read_log(struct world *world, const char *line)
{
    struct logged_faults *logged = &world->logged;

    if (!strstr(line, "fault") && !strstr(line, "recovered") && !strstr(line, "charging has") &&
        !strstr(line, "is empty")) {
        return;
    }
    tell(world, "log: %s", line);
    logged->thermistor |= strstr(line, "fault thermistor:") != NULL;
    logged->sense_wire |= strstr(line, "fault broken_tap:") != NULL;
    logged->shunt |= strstr(line, "fault shunt:") != NULL;
    logged->welded_fet |= strstr(line, "fault welded_fet:") != NULL;
    logged->chip_reset |= strstr(line, "fault chip_reset:") != NULL;
    if (strstr(line, "dead_cell")) {
        logged->dead_cell = !strstr(line, "recovered");
    }
    if (strstr(line, "charging has ended")) {
        logged->charge_ended_ms = world->now_ms;
    }
    logged->weld_latched |= strstr(line, "latched fault welded_fet") != NULL;
    logged->any_latched |= strstr(line, "latched fault") != NULL;
    if (strstr(line, "shutting down: the pack is empty")) {
        world->logged.emptied_off_ms = world->now_ms;
        world->intent.switched_on = false;
    }
}
