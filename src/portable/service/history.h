/* The battery's clock, lifetime counters, saved manager state, telemetry and log records. */
#ifndef PORTABLE_SERVICE_HISTORY_H
#define PORTABLE_SERVICE_HISTORY_H

#include "message.h"
#include "portable/bms/manager.h"
#include "storage/log_ring.h"
#include "storage/store.h"

/** Start it as all zeros. */
struct history {
    uint32_t uptime_s;
    uint32_t unix_offset_s; /* 0 until the time is set */
    uint32_t discharged_mah;
    uint32_t charging_s;
    uint32_t discharging_s;
    uint32_t running_s;
    bool limp; /* for the telemetry */

    uint32_t discharged_ma_s;
    uint32_t saved_s; /* this and the next two are values of uptime_s */
    uint32_t save_attempt_s;
    uint32_t logged_s;
    uint32_t saved_latched;
    uint32_t saved_faults;
    uint32_t logged_faults;
    uint16_t saved_soc_centi_percent;
    uint16_t saved_full_centi_percent;
};

/** Unix time, or 0. */
uint32_t history_time_s(const struct history *history);

/**
 * False if nothing is saved. If the design capacity has changed since, the learned one is reset.
 */
bool history_load(struct history *history, const struct store *store,
                  const struct boosted_pack_design *design, struct bms_saved_state *memory);
void history_save(struct history *history, struct store *store, const struct bms *bms,
                  bool may_erase);
bool history_needs_saving(const struct history *history, const struct bms *bms);

void history_count_second(struct history *history, const struct bms *bms);

/** Adds at most one record that is due. */
void history_write_log(struct history *history, struct log_ring *ring, const struct bms *bms);

void history_put_telemetry(const struct history *history, const struct bms *bms,
                           struct service_message *message);
void history_put_recent_faults(const struct boosted_fault_ring *ring,
                               struct service_message *message);

#endif
