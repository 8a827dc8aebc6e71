/* One request to the daemon, over its control socket. */
#ifndef BOOSTEDCTL_DAEMON_CLIENT_H
#define BOOSTEDCTL_DAEMON_CLIENT_H

#include "lib/support/error.h"
#include "lib/support/json.h"

/**
 * Takes over @p request. On EXIT_DONE the caller owns @p reply, unless it passed NULL.
 * A request that the daemon refuses is EXIT_USAGE; not reaching it is EXIT_FAILED.
 */
enum exit_status ask_daemon(const char *socket_path, json_t *request, json_t **reply,
                            struct error *error);

#endif
