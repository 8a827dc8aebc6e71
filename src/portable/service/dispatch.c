#include "dispatch.h"

#include "commands.h"

static void refuse(struct service_message *reply, uint8_t command, uint8_t refusal,
                   const uint8_t details[2])
{
    reply->command = SERVICE_REFUSED | SERVICE_REPLY;
    reply->len = 0;
    message_put(reply, command, 1);
    message_put(reply, refusal, 1);
    message_put_bytes(reply, details, 2);
}

/* Runs the command, unless @p refusal is already set or the board is being ridden. */
static void answer(struct service *service, const struct service_message *request, uint8_t refusal,
                   struct service_message *reply)
{
    const struct service_command_spec *spec = service_find_command(request->command);
    struct exchange exchange = {request, reply};

    reply->command = request->command | SERVICE_REPLY;
    reply->len = 0;
    if (refusal == REFUSAL_NONE) {
        refusal = spec->privileged && service_is_ridden(service) ? REFUSAL_RIDING
                                                                 : spec->run(service, &exchange);
    }
    if (refusal != REFUSAL_NONE) {
        refuse(reply, request->command, refusal, exchange.details);
    }
}

bool service_handle_request(struct service *service, const struct service_message *request,
                            struct service_message *reply, uint32_t now_ms)
{
    const struct service_command_spec *spec = service_find_command(request->command);
    uint8_t refusal = REFUSAL_NONE;

    service->now_ms = now_ms;
    if (request->command & SERVICE_REPLY) { /* two nodes could reply to each other for ever */
        return false;
    }
    service->requests++;
    /* A host that missed a reply pings before it asks again. So this one has heard a long reply. */
    service->trial.was_heard |= service->trial.gave_info && request->command == SERVICE_INFO;
    service->trial.gave_info = request->command == SERVICE_INFO;
    if (!spec) {
        refusal = REFUSAL_UNKNOWN_COMMAND;
    } else if (request->len < spec->min_len || request->len > spec->max_len) {
        refusal = REFUSAL_MALFORMED;
    } else if (spec->privileged && service->checking_signature) {
        refusal = REFUSAL_BUSY;
    } else if (spec->privileged && (service->auth.has_owner || request->command != SERVICE_ENROL)) {
        /*
         * A request made in mid-ride is checked too. That uses up its challenge, so it cannot be
         * replayed at the next stop.
         */
        refusal = auth_begin_check(&service->auth, request);
        if (refusal == REFUSAL_NONE) {
            service->pending_request = *request;
            service->checking_signature = true;
            return false;
        }
    }
    answer(service, request, refusal, reply);
    return true;
}

bool service_step(struct service *service, struct service_message *reply, uint32_t now_ms)
{
    if (service_do_background_work(service, now_ms)) {
        return false;
    }
    const enum rsa_result result = auth_check_step(&service->auth);
    service->checking_signature = result == RSA_WORKING;
    if (!service->checking_signature) {
        answer(service, &service->pending_request,
               result == RSA_GOOD ? REFUSAL_NONE : REFUSAL_BAD_SIGNATURE, reply);
    }
    return !service->checking_signature;
}
