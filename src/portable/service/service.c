#include "service.h"

#define RIDDEN_MA 1000
#define RIDDEN_MS 20000U /* a rider coasts */
#define RESTART_MS 300U  /* for the last reply to leave */

bool service_start(struct service *service, const struct service_host *host, uint32_t now_ms)
{
    uint8_t saved[SERVICE_MAX_DATA];

    service->host = *host;
    service->now_ms = now_ms;
    boosted_timer_start(&service->second, now_ms, 1000);
    store_open(&service->store, host->program_flash);
    authority_start(&service->authority, &service->store);
    update_start(&service->update, host->program_flash, &service->store);
    log_chip_start(&service->chip, host->log_bus);
    service->logging = store_load(&service->store, STORE_LOG_STARTED, saved, sizeof saved) > 0;
    if (service->logging) {
        log_ring_start(&service->ring, &service->chip);
    }
    return parameters_restore(&service->settings, saved,
                              store_load(&service->store, STORE_SETTINGS, saved, sizeof saved));
}

bool service_is_ridden(const struct service *service)
{
    return service->ridden.armed;
}

void service_follow(struct service *service, uint32_t now_ms)
{
    const struct boosted_bms *bms = service->host.bms;
    const int32_t current_ma = bms->pack.origin == BOOSTED_PACK_LIVE ? bms->pack.current_ma : 0;

    if (current_ma < -RIDDEN_MA || (current_ma > RIDDEN_MA && !bms->guard.charger)) {
        boosted_timer_start(&service->ridden, now_ms, RIDDEN_MS);
    }
    boosted_timer_expired(&service->ridden, now_ms);
    authority_run_timers(&service->authority, now_ms);
}

static void keep_diary(struct service *service)
{
    const struct boosted_bms *bms = service->host.bms;

    diary_count_second(&service->diary, bms);
    if (service->logging && service->ring.ready) {
        diary_write_log(&service->diary, &service->ring, bms);
    }
    if (bms->gauge.started && diary_is_worth_saving(&service->diary, bms)) {
        diary_save(&service->diary, &service->store, bms,
                   !bms->guard.discharge_on && !service_is_ridden(service));
    }
}

static void restart_when_due(struct service *service)
{
    if (update_wants_restart(&service->update) && !service->restarting.armed &&
        !service_is_ridden(service)) {
        service_restart_soon(service);
    }
    if (boosted_timer_expired(&service->restarting, service->now_ms) &&
        !service_is_ridden(service)) {
        service->host.obey(service->host.context, ORDER_RESTART);
    }
}

void service_restart_soon(struct service *service)
{
    boosted_timer_start(&service->restarting, service->now_ms, RESTART_MS);
}

/* One piece of work a call, so that their times do not add up. */
bool service_do_background_work(struct service *service, uint32_t now_ms)
{
    service->now_ms = now_ms;
    if (boosted_timer_ticked(&service->second, now_ms, 1000)) {
        keep_diary(service);
        return true;
    }
    if (service->logging) {
        log_ring_step(&service->ring, now_ms);
    }
    if (service->checking) {
        return false;
    }
    update_step(&service->update, now_ms, !service_is_ridden(service));
    restart_when_due(service);
    return true;
}

void service_save(struct service *service, void (*between_erases)(void *context), void *context)
{
    if (service->host.bms->gauge.started) {
        diary_save(&service->diary, &service->store, service->host.bms, true);
    }
    do {
        between_erases(context);
    } while (store_tidy(&service->store));
}
