/* The table of the service's commands, and what each does once its request has been checked. */
#ifndef PORTABLE_SERVICE_COMMANDS_H
#define PORTABLE_SERVICE_COMMANDS_H

#include "service.h"

struct exchange {
    const struct service_message *request;
    struct service_message *reply; /* its command is already set, with SERVICE_REPLY */
    uint8_t details[2];
};

struct service_command_spec {
    uint8_t command;
    uint8_t min_len;
    uint8_t max_len;
    bool privileged; /* it needs a signature, and is refused while riding */
    /** Returns an enum service_refusal. */
    uint8_t (*run)(struct service *service, struct exchange *exchange);
};

/** NULL if there is no such command. */
const struct service_command_spec *service_find_command(uint8_t command);

#endif
