/* The state of the battery's service, and its background work. Requests go in at dispatch.h. */
#ifndef PORTABLE_SERVICE_SERVICE_H
#define PORTABLE_SERVICE_SERVICE_H

#include "auth.h"
#include "history.h"
#include "parameters.h"
#include "update/self_test.h"

enum service_action {
    ACTION_APPLY_SETTINGS,
    ACTION_OUTPUT_ON,
    ACTION_OUTPUT_OFF,
    ACTION_CLEAR_FAULT_HISTORY, /* latched faults stay latched */
    ACTION_RESTART
};

struct service_host {
    void *context;
    void (*perform)(void *context, enum service_action action);
    const struct bms *bms;
    const struct program_flash *program_flash; /* or NULL */
    const struct spi_bus *log_bus;             /* or NULL */
    uint8_t version[3];
    uint32_t serial;
    bool restarted_at_rest;
};

/** settings, history and requests may be read. */
struct service {
    struct battery_settings settings;
    struct history history;
    uint16_t requests; /* so far; it wraps */

    struct service_host host;
    struct store store;
    struct auth auth;
    struct log_chip chip;
    struct log_ring ring;
    struct update update;
    struct trial { /* what an image on trial has shown */
        uint16_t managed_ms;
        bool gave_info; /* in answer to the last request */
        bool was_heard;
        uint8_t checks_passed;
    } trial;
    bool rider_is_guessed; /* until the monitor chip shows whether the output is on */
    bool logging;
    bool checking_signature; /* of pending_request */
    struct service_message pending_request;
    struct boosted_timer second_tick;
    struct boosted_timer ridden;
    struct boosted_timer restart_delay;
    uint32_t now_ms;
};

/**
 * @p service is zeroed, and must not move. This writes nothing to flash. False if the saved
 * settings were unusable.
 */
bool service_start(struct service *service, const struct service_host *host, uint32_t now_ms);

/** Notes whether the board is being ridden, and lets challenges and enrolments time out. */
void service_on_manager_step(struct service *service, uint32_t now_ms);

/** Whether current has flowed so lately that someone may be riding. */
bool service_is_ridden(const struct service *service);

/** Counts it as ridden for the next 20 s. */
void service_assume_rider(struct service *service, uint32_t now_ms);

/** Restarts the processor once the last reply has had time to leave. */
void service_restart_soon(struct service *service);

/** For service_step(). False if it has left the step's time to a signature check. */
bool service_do_background_work(struct service *service, uint32_t now_ms);

/** Saves the history, and makes room in the store. It erases flash, so nobody may be riding. */
void service_save(struct service *service, void (*between_erases)(void *context), void *context);

#endif
