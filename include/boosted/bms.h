/*
 * A whole battery manager: reads the chip, runs the guard and the gauge, and obeys them.
 *
 * Deprecated: new programs should take a pack from their host, as profile.h describes. This header
 * keeps working, over the same code that boostedd runs, but it will gain nothing new.
 */
#ifndef BOOSTED_BMS_H
#define BOOSTED_BMS_H

#include "boosted/allowance.h"
#include "boosted/bq769x0.h"
#include "boosted/gauge.h"
#include "boosted/guard.h"
#include "boosted/profile.h"

#define BOOSTED_BMS_STEP_MS 250U

/** It, and all that it points to, outlives the manager. */
struct boosted_bms_config {
    struct boosted_pack_design design;
    const struct boosted_limits *limits;
    struct boosted_bq_wiring wiring;
    const struct boosted_i2c *i2c;
    const struct boosted_i2c *second_i2c; /* NULL without a second monitor; may equal i2c */
    void *context;
    void (*log)(void *context, enum boosted_log_level level, const char *line);
};

/** What is worth keeping over a restart. */
struct boosted_bms_memory {
    uint16_t capacity_mah;
    uint16_t soc_centi_percent;
    uint16_t full_centi_percent; /* the lowest cell's charge when charging last ended */
    uint32_t latched;
    struct boosted_fault_ring ring;
};

/** A chip, and how far it can be trusted. */
struct boosted_monitor {
    struct boosted_bq bq;
    struct boosted_sample sample;
    const char *trouble; /* why the sample is not good */
    bool connected;
    uint16_t settling_ms;
    uint16_t unconverted_ms;
};

/** Every member may be read. The host drives its outputs from guard.precharge_on and heater_on. */
struct boosted_bms {
    const struct boosted_bms_config *config;
    struct boosted_pack pack;
    struct boosted_monitor monitor;
    struct boosted_monitor second;
    struct boosted_guard guard;
    struct boosted_gauge gauge;
    struct boosted_mean mean;
    struct boosted_allowance allowance;
    uint16_t full_centi_percent;
    bool remembered;   /* it was started with a memory */
    uint16_t bleeding; /* the cells that the chip was last told to balance */
    uint32_t unsampled_ms;
    uint32_t stepped_ms;
    uint32_t read_errors;
};

/** @p memory may be NULL. Touches no hardware. */
void boosted_bms_start(struct boosted_bms *bms, const struct boosted_bms_config *config,
                       const struct boosted_bms_memory *memory, uint32_t now_ms);

/** Call it every BOOSTED_BMS_STEP_MS. It takes as long as its I2C transfers, about 10 ms. */
void boosted_bms_step(struct boosted_bms *bms, const struct boosted_surroundings *surroundings,
                      uint32_t now_ms);

void boosted_bms_remember(const struct boosted_bms *bms, struct boosted_bms_memory *memory);

/** Turns the FETs and the chips off. The next step looks for them afresh. False if one stays on. */
bool boosted_bms_ship(struct boosted_bms *bms);

#endif
