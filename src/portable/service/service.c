#include "service.h"

#define RIDDEN_MA 1000
#define RIDDEN_MS 20000U /* longer than a rider is likely to coast */
#define TRIAL_MANAGED_MS 10000U
#define RESTART_DELAY_MS 300U /* for the last reply to leave */

bool service_start(struct service *service, const struct service_host *host, uint32_t now_ms)
{
    uint8_t saved[SERVICE_MAX_DATA];

    service->host = *host;
    service->now_ms = now_ms;
    boosted_timer_start(&service->second_tick, now_ms, 1000);
    store_open(&service->store, host->program_flash);
    auth_start(&service->auth, &service->store);
    update_start(&service->update, host->program_flash, &service->store);
    /* Only a restart with nothing to install or restore is too short for a ride to begin. */
    if (!host->restarted_at_rest || (service->update.journal.state != IMAGE_FIRST &&
                                     service->update.journal.state != IMAGE_CONFIRMED)) {
        service_assume_rider(service, now_ms);
        service->rider_is_guessed = true;
    }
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

void service_assume_rider(struct service *service, uint32_t now_ms)
{
    boosted_timer_start(&service->ridden, now_ms, RIDDEN_MS);
}

void service_on_manager_step(struct service *service, uint32_t now_ms)
{
    const struct bms *bms = service->host.bms;
    const int32_t current_ma = bms->pack.origin == BOOSTED_PACK_LIVE ? bms->pack.current_ma : 0;

    if (service->rider_is_guessed && bms->guard.has_seen_chip) {
        service->rider_is_guessed = false;
        if (!bms->monitor.sample.discharge_on) {
            boosted_timer_stop(&service->ridden);
        }
    }
    if (current_ma < -RIDDEN_MA || (current_ma > RIDDEN_MA && !bms->guard.charger)) {
        service_assume_rider(service, now_ms);
    }
    if (bms->pack.origin == BOOSTED_PACK_LIVE && service->trial.managed_ms < TRIAL_MANAGED_MS) {
        service->trial.managed_ms += BMS_STEP_MS;
    }
    boosted_timer_expired(&service->ridden, now_ms);
    auth_run_timers(&service->auth, now_ms);
}

static void run_history(struct service *service)
{
    const struct bms *bms = service->host.bms;

    if (!service->chip.answers) { /* it may only have missed a probe */
        log_chip_start(&service->chip, service->host.log_bus);
    }
    history_count_second(&service->history, bms);
    if (service->logging && service->ring.ready) {
        history_write_log(&service->history, &service->ring, bms);
    }
    if (bms->gauge.started && history_needs_saving(&service->history, bms)) {
        history_save(&service->history, &service->store, bms,
                     !bms->guard.discharge_on && !service_is_ridden(service));
    }
}

static void restart_when_due(struct service *service)
{
    if (update_wants_restart(&service->update) && !service->restart_delay.armed &&
        !service_is_ridden(service)) {
        service_restart_soon(service);
    }
    if (boosted_timer_expired(&service->restart_delay, service->now_ms) &&
        !service_is_ridden(service)) {
        service->host.perform(service->host.context, ACTION_RESTART);
    }
}

void service_restart_soon(struct service *service)
{
    boosted_timer_start(&service->restart_delay, service->now_ms, RESTART_DELAY_MS);
}

/* An update needs an owner, so the store must give one, and take the count of starts. */
static bool makes_challenge(struct service *service)
{
    struct service_message challenge;

    challenge.len = 0;
    return auth_challenge(&service->auth, &challenge, true, service->now_ms) == REFUSAL_NONE;
}

/* An image is kept only if the next update could replace it. Each step runs one of the checks. */
static void run_trial(struct service *service)
{
    struct trial *trial = &service->trial;
    struct update *update = &service->update;
    enum self_test_result result;
    bool passed;

    switch (trial->checks_passed) {
    case 0:
        passed = makes_challenge(service) && self_test_transport();
        break;
    case 1:
        if ((result = self_test_step(update, service->now_ms)) == SELF_TEST_WORKING) {
            return;
        }
        passed = result == SELF_TEST_PASSED;
        break;
    case 2:
        passed = self_test_last_page(update);
        break;
    default:
        if (trial->was_heard && trial->managed_ms >= TRIAL_MANAGED_MS) {
            update_confirm(update);
        }
        return;
    }
    if (passed) {
        trial->checks_passed++;
    } else {
        update_give_up(update);
    }
}

/* Each call does one long job, so that their times do not add up. */
bool service_do_background_work(struct service *service, uint32_t now_ms)
{
    service->now_ms = now_ms;
    if (boosted_timer_ticked(&service->second_tick, now_ms, 1000)) {
        run_history(service);
        return true;
    }
    if (service->logging) {
        log_ring_step(&service->ring, now_ms);
    }
    if (service->checking_signature) {
        return false;
    }
    update_step(&service->update, now_ms, !service_is_ridden(service));
    if (update_is_on_trial(&service->update) && !service_is_ridden(service)) {
        run_trial(service);
    }
    restart_when_due(service);
    return true;
}

void service_save(struct service *service, void (*between_erases)(void *context), void *context)
{
    if (service->host.bms->gauge.started) {
        history_save(&service->history, &service->store, service->host.bms, true);
    }
    do {
        between_erases(context);
    } while (store_make_room(&service->store));
}
