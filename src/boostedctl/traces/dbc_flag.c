#include "boostedctl/traces/dbc_flag.h"

#include <string.h>

bool dbc_from_flags(const struct invocation *invocation, struct dbc **dbc, struct error *error)
{
    *dbc = NULL;
    for (size_t i = 0; i < invocation->flag_count; i++) {
        if (strcmp(invocation->flags[i].name, "dbc") != 0) {
            continue;
        }
        *dbc = *dbc ? *dbc : dbc_new(error);
        if (!*dbc || !dbc_load(*dbc, invocation->flags[i].value, error)) {
            dbc_free(*dbc);
            *dbc = NULL;
            return false;
        }
    }
    return true;
}
