#include "boostedctl/command.h"

#include "lib/settings/value.h"

#include <string.h>

const char *flag_value(const struct invocation *invocation, const char *name)
{
    for (size_t i = invocation->flag_count; i-- > 0;) {
        if (strcmp(invocation->flags[i].name, name) == 0) {
            return invocation->flags[i].value;
        }
    }
    return NULL;
}

bool parse_flag_values(const struct invocation *invocation, const struct boosted_setting *settings,
                       size_t count, void *values, struct error *error)
{
    for (const struct boosted_setting *each = settings; each < settings + count; each++) {
        const char *text = flag_value(invocation, each->key + strlen("--"));

        if (text && !value_parse(each, text, values, error)) {
            return false;
        }
    }
    return true;
}
