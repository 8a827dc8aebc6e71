/* Each message starts from counter 0, which gives the very frames that are known to work. */
#include "lib/battery/console.h"

#include "boosted/codec.h"
#include "lib/support/append.h"
#include "lib/support/error.h"

#include <string.h>

void console_route(const struct boosted_host *host)
{
    struct boosted_message message;

    boosted_message_init(&message, BOOSTED_CONSOLE_ROUTE);
    boosted_send(&(struct boosted_sender){host}, &message);
}

void console_command(const struct boosted_host *host, const char *name)
{
    char line[BOOSTED_MESSAGE_MAX_LEN] = "";

    append(line, sizeof line, "%s\r\n", name);
    boosted_send_bytes(&(struct boosted_sender){host}, BOOSTED_CONSOLE_COMMAND, line, strlen(line));
}
