#include "commands.h"

#include "storage/pages.h"

#define MAX_SCAN_BYTES 768U /* about 2 ms on the SPI bus */
#define MAX_READ_BYTES 224U
#define EARLIEST_TIME_S 1000000000UL /* a lower time in a fault record means an uptime */

static uint8_t accept(struct exchange *exchange)
{
    message_accept(exchange->reply, exchange->request->command);
    return REFUSAL_NONE;
}

static uint8_t perform(struct service *service, struct exchange *exchange,
                       enum service_action action)
{
    service->host.perform(service->host.context, action);
    return accept(exchange);
}

static uint8_t ping(struct service *service, struct exchange *exchange)
{
    (void)service;
    message_put_bytes(exchange->reply, exchange->request->data, exchange->request->len);
    return REFUSAL_NONE;
}

static uint8_t info(struct service *service, struct exchange *exchange)
{
    const struct boosted_bq *bq = &service->host.bms->monitor.bq;
    const struct auth *auth = &service->auth;
    struct service_message *reply = exchange->reply;

    auth_keep_enrolling(&service->auth, service->now_ms);
    message_put(reply, SERVICE_VERSION, 1);
    message_put_bytes(reply, service->host.version, sizeof service->host.version);
    message_put(reply, service->host.serial, 4);
    message_put(reply, bq->wiring.shunt_uohm, 2);
    message_put(reply, bq->gain_uv, 2);
    message_put(reply, (uint8_t)bq->offset_mv, 1);
    message_put(reply,
                (auth->has_owner ? 1U : 0) | (auth->enrolling.armed ? 2U : 0) |
                    (service->chip.answers ? 4U : 0) | (service->logging ? 8U : 0) |
                    (service_is_ridden(service) ? 16U : 0),
                1);
    message_put_bytes(reply, auth->fingerprint, sizeof auth->fingerprint);
    update_describe(&service->update, reply);
    return REFUSAL_NONE;
}

static uint8_t get(struct service *service, struct exchange *exchange)
{
    parameters_put(&service->settings, false, exchange->reply);
    return REFUSAL_NONE;
}

/* Not every value is saved, so that a later firmware's defaults apply to the rest. */
static uint8_t set(struct service *service, struct exchange *exchange)
{
    struct battery_settings wanted = service->settings;
    struct service_message *saved = exchange->reply;
    const uint8_t refusal = parameters_apply(&wanted, exchange->request->data,
                                             exchange->request->len, exchange->details);

    if (refusal != REFUSAL_NONE) {
        return refusal;
    }
    parameters_put(&wanted, true, saved);
    if (!store_save(&service->store, STORE_SETTINGS, saved->data, saved->len, true)) {
        return REFUSAL_NOT_SAVED;
    }
    service->settings = wanted;
    return perform(service, exchange, ACTION_APPLY_SETTINGS);
}

static uint8_t switch_output(struct service *service, struct exchange *exchange)
{
    return perform(service, exchange,
                   exchange->request->command == SERVICE_SWITCH_ON ? ACTION_OUTPUT_ON
                                                                   : ACTION_OUTPUT_OFF);
}

static uint8_t reset(struct service *service, struct exchange *exchange)
{
    service_restart_soon(service);
    return accept(exchange);
}

static uint8_t set_time(struct service *service, struct exchange *exchange)
{
    const uint32_t time_s = load_be(exchange->request->data, 4);

    if (time_s < EARLIEST_TIME_S) {
        return REFUSAL_MALFORMED;
    }
    service->history.unix_offset_s = time_s - service->history.uptime_s;
    return accept(exchange);
}

static uint8_t get_time(struct service *service, struct exchange *exchange)
{
    message_put(exchange->reply, history_time_s(&service->history), 4);
    return REFUSAL_NONE;
}

static uint8_t telemetry(struct service *service, struct exchange *exchange)
{
    history_put_telemetry(&service->history, service->host.bms, exchange->reply);
    return REFUSAL_NONE;
}

static uint8_t recent_faults(struct service *service, struct exchange *exchange)
{
    history_put_recent_faults(&service->host.bms->guard.ring, exchange->reply);
    return REFUSAL_NONE;
}

static uint8_t check_log(const struct service *service)
{
    return !service->chip.answers ? REFUSAL_NO_CHIP
           : !service->logging    ? REFUSAL_LOG_NOT_STARTED
           : !service->ring.ready ? REFUSAL_BUSY
                                  : REFUSAL_NONE;
}

static uint8_t read_log(struct service *service, struct exchange *exchange)
{
    struct service_message *reply = exchange->reply;

    if (check_log(service) != REFUSAL_NONE) {
        return check_log(service);
    }
    message_put(reply, service->ring.oldest, 4);
    message_put(reply, service->ring.next, 4);
    const int16_t len = log_ring_read(&service->ring, load_be(exchange->request->data, 4),
                                      reply->data + reply->len);
    reply->len = (uint8_t)(reply->len + len);
    return len < 0 ? REFUSAL_BUSY : REFUSAL_NONE;
}

static uint8_t read_chip(struct service *service, struct exchange *exchange)
{
    const uint32_t address = load_be(exchange->request->data, 4);
    struct service_message *reply = exchange->reply;
    uint8_t *bytes = reply->data + 6;
    uint16_t blank = 0;
    uint16_t len = 0;

    if (address >= LOG_CHIP_BYTES || !service->chip.answers) {
        return address >= LOG_CHIP_BYTES ? REFUSAL_MALFORMED : REFUSAL_NO_CHIP;
    }
    while (len == 0 && blank < MAX_SCAN_BYTES - MAX_READ_BYTES &&
           address + blank < LOG_CHIP_BYTES) {
        const uint32_t left = (uint32_t)LOG_CHIP_BYTES - address - blank;

        len = (uint16_t)(left < MAX_READ_BYTES ? left : MAX_READ_BYTES);
        if (!log_chip_read(&service->chip, address + blank, bytes, len)) {
            return REFUSAL_BUSY;
        }
        if (bytes_are_blank(bytes, len)) {
            blank = (uint16_t)(blank + len);
            len = 0;
        }
    }
    message_put(reply, address, 4);
    message_put(reply, blank, 2);
    reply->len = (uint8_t)(reply->len + len);
    return REFUSAL_NONE;
}

static uint8_t start_log(struct service *service, struct exchange *exchange)
{
    static const uint8_t started = 1;

    if (!service->chip.answers) {
        return REFUSAL_NO_CHIP;
    }
    if (!service->logging) {
        if (!store_save(&service->store, STORE_LOG_STARTED, &started, sizeof started, true)) {
            return REFUSAL_NOT_SAVED;
        }
        service->logging = true;
        log_ring_start(&service->ring, &service->chip);
    }
    return accept(exchange);
}

static uint8_t clear_log(struct service *service, struct exchange *exchange)
{
    if (check_log(service) == REFUSAL_BUSY) {
        return REFUSAL_BUSY;
    }
    if (check_log(service) == REFUSAL_NONE) {
        log_ring_clear(&service->ring);
    }
    service->host.perform(service->host.context, ACTION_CLEAR_FAULT_HISTORY);
    service->history.logged_faults = 0;
    history_save(&service->history, &service->store, service->host.bms, true);
    return accept(exchange);
}

static uint8_t update(struct service *service, struct exchange *exchange)
{
    return service_is_ridden(service) ? REFUSAL_RIDING
                                      : update_handle(&service->update, exchange->request,
                                                      exchange->reply, service->now_ms);
}

static uint8_t challenge(struct service *service, struct exchange *exchange)
{
    return service->checking_signature
               ? REFUSAL_BUSY
               : auth_challenge(&service->auth, exchange->reply, !service_is_ridden(service),
                                service->now_ms);
}

static uint8_t receive_part(struct service *service, struct exchange *exchange)
{
    const uint8_t refusal =
        service->checking_signature
            ? REFUSAL_BUSY
            : auth_receive_part(&service->auth, exchange->request, service->now_ms);

    return refusal != REFUSAL_NONE ? refusal : accept(exchange);
}

static uint8_t enrol(struct service *service, struct exchange *exchange)
{
    const uint8_t refusal =
        service->host.program_flash
            ? auth_begin_enrolling(&service->auth, exchange->request, service->now_ms)
            : REFUSAL_NOT_SAVED;

    return refusal != REFUSAL_NONE ? refusal : accept(exchange);
}

#define ANY 0, SERVICE_MAX_DATA
#define EXACTLY(len) len, len

static const struct service_command_spec specs[] = {
    {SERVICE_PING, ANY, false, ping},
    {SERVICE_INFO, EXACTLY(0), false, info},
    {SERVICE_GET, EXACTLY(0), false, get},
    {SERVICE_SET, ANY, true, set},
    {SERVICE_SWITCH_ON, EXACTLY(0), true, switch_output},
    {SERVICE_SWITCH_OFF, EXACTLY(0), true, switch_output},
    {SERVICE_RESET, EXACTLY(0), true, reset},
    {SERVICE_SET_TIME, EXACTLY(4), true, set_time},
    {SERVICE_GET_TIME, EXACTLY(0), false, get_time},
    {SERVICE_TELEMETRY, EXACTLY(0), false, telemetry},
    {SERVICE_READ_LOG, EXACTLY(4), false, read_log},
    {SERVICE_READ_CHIP, EXACTLY(4), false, read_chip},
    {SERVICE_START_LOG, EXACTLY(0), true, start_log},
    {SERVICE_RECENT_FAULTS, EXACTLY(0), false, recent_faults},
    {SERVICE_CLEAR_LOG, EXACTLY(0), true, clear_log},
    {SERVICE_UPDATE_BEGIN, ANY, true, update},
    {SERVICE_UPDATE_LAST, ANY, false, update},
    {SERVICE_CHALLENGE, EXACTLY(0), false, challenge},
    {SERVICE_SIGNATURE_PART, ANY, false, receive_part},
    {SERVICE_KEY_PART, ANY, false, receive_part},
    {SERVICE_ENROL, EXACTLY(SERVICE_IDENTITY_BYTES + SERVICE_DIGEST_BYTES), true, enrol},
};

const struct service_command_spec *service_find_command(uint8_t command)
{
    if (command > SERVICE_UPDATE_BEGIN && command < SERVICE_UPDATE_LAST) {
        command = SERVICE_UPDATE_LAST;
    }
    for (size_t i = 0; i < sizeof specs / sizeof specs[0]; i++) {
        if (specs[i].command == command) {
            return &specs[i];
        }
    }
    return NULL;
}
