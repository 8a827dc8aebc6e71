/* Commands for a battery's service console. */
#ifndef LIB_BATTERY_CONSOLE_H
#define LIB_BATTERY_CONSOLE_H

#include "boosted/profile.h"

#define CONSOLE_ROUTING_MS 20 /* between the two calls */
#define CONSOLE_LIST_CELLS "GETAFECELLS"
#define CONSOLE_CLEAR_LOCKOUT "PFAILRESET"
#define CONSOLE_RESTART "REBOOT"

void console_route(const struct boosted_host *host);
void console_command(const struct boosted_host *host, const char *name);

#endif
