#include "boostedctl/traces/source.h"

#include "lib/bus/link_state.h"

#include <net/if.h>
#include <unistd.h>

bool source_is_bus(const char *source)
{
    return access(source, F_OK) != 0 &&
           (if_nametoindex(source) != 0 || name_is_numbered(source, "can") ||
            name_is_numbered(source, "vcan"));
}

bool refuse_trace_flags(const struct invocation *invocation, struct error *error)
{
    static const struct flag flags[] = {TRACE_FLAGS};

    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        if (flag_value(invocation, flags[i].name)) {
            return FAIL(error, "--%s is for a trace, and %s is a live bus; leave it out",
                        flags[i].name, invocation->operands[0]);
        }
    }
    return true;
}
