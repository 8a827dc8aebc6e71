/* Checks each request's length and signature, runs its command, and makes the reply. */
#ifndef PORTABLE_SERVICE_DISPATCH_H
#define PORTABLE_SERVICE_DISPATCH_H

#include "service.h"

/*
 * These take up to 3 ms, so call them between heartbeats. Each returns whether it has filled
 * @p reply. A signed request is answered by a later step.
 */
bool service_handle_request(struct service *service, const struct service_message *request,
                            struct service_message *reply, uint32_t now_ms);
bool service_step(struct service *service, struct service_message *reply, uint32_t now_ms);

#endif
