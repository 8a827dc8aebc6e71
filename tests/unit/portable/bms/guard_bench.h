/* The pack logic alone, on samples that a test makes up. */
#ifndef TESTS_GUARD_BENCH_H
#define TESTS_GUARD_BENCH_H

#include "check.h"
#include "portable/bms/guard/guard.h"

#define FAULT(name) FAULT_BIT(FAULT_##name)

static struct boosted_limits limits;
static struct guard guard;
static struct boosted_sample sample;
static struct bms_inputs around;

static inline void set_cells(uint16_t cell_mv)
{
    for (uint8_t cell = 0; cell < 13; cell++) {
        sample.cell_mv[cell] = cell_mv;
    }
}

/* A current, with the voltage that answers it. */
static inline void flow(int32_t current_ma, uint16_t cell_mv)
{
    sample.current_ma = current_ma;
    set_cells(cell_mv);
}

static inline void set_temperature(int celsius)
{
    sample.sensor_centi_c[0] = sample.sensor_centi_c[1] = (int16_t)(celsius * 100);
}

/* With a chip that does as it is told. */
static inline void run(unsigned duration_ms)
{
    for (unsigned step = 0; step < duration_ms / 250; step++) {
        boosted_sample_rank(&sample);
        guard_step(&guard, &sample, NULL, &around, 250);
        sample.charge_on = guard.charge_on;
        sample.discharge_on = guard.discharge_on;
        sample.alarms &= (uint8_t)~guard.alarms_to_clear;
    }
}

static inline void switch_on(void)
{
    boosted_default_limits(&limits, BOOSTED_LI_ION);
    guard = (struct guard){.limits = &limits};
    sample = (struct boosted_sample){BOOSTED_SAMPLE_GOOD, 13, .sensor_count = 2};
    around = (struct bms_inputs){OUTPUT_REQUEST_ON,       OUTPUT_CHARGED, CHARGER_ABSENT,
                                 .has_fet_sensors = true, 2500,           2500};
    set_cells(3800);
    set_temperature(25);
    run(250);
    assert_true(guard.state == GUARD_PRECHARGE && guard.precharge_on && !guard.discharge_on);
    run(250);
    assert_true(guard.state == GUARD_DISCHARGING && !guard.precharge_on);
}

static inline void switch_on_shared_port(enum charger_input charger)
{
    switch_on();
    limits.shared_port = true;
    around.charger = charger;
    run(5000);
}

#endif
