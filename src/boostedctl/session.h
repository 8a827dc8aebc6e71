/* An event loop for the commands that use a bus themselves. SIGINT and SIGTERM end it. */
#ifndef BOOSTEDCTL_SESSION_H
#define BOOSTEDCTL_SESSION_H

#include "lib/bus/bus.h"

#define SESSION_MAX_BUSES 16

struct session {
    struct ev_loop *loop;
    ev_signal interrupt;
    ev_signal terminate;
    bool interrupted;
    struct bus *buses[SESSION_MAX_BUSES];
    size_t bus_count;
};

/** The caller zeroes @p session first, and must close it even after a failure. */
bool session_open(struct session *session, struct error *error);

/** Opens the bus without changing its settings, or returns it if it is already open. */
struct bus *session_bus(struct session *session, const char *name, struct error *error);

/** Reads a line of standard input. True if it is yes. */
bool session_confirm(struct session *session);

void session_close(struct session *session);

#endif
