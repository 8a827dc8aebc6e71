/* Tries again to bring up a link that its driver has refused, and logs how the link stands. */
#ifndef LIB_BUS_LINK_RETRY_H
#define LIB_BUS_LINK_RETRY_H

#include "lib/bus/link_state.h"

/** All zeros is a link that has not been refused. */
struct link_retry {
    int refusal;      /* why its driver would not bring it up for us, as an errno; or 0 */
    int64_t pause_ns; /* before the next try */
    int64_t next_try_ns;
};

/** Call it now and then. If a try works, the link's own event tells that it is up. */
void link_retry_run(struct link_retry *retry, const char *name, unsigned index, int64_t now_ns);

void link_log_state(const char *name, const struct link *link, int refusal);

#endif
