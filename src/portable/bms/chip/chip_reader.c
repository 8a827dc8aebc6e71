#include "chip_reader.h"

#include "bq769x0_unexported.h"
#include "portable/bms/arithmetic.h"

#include <stddef.h>

#define SETTLING_MS 2250U /* temperatures take 2 s on the chip's own loose clock; cells 800 ms */
#define FROZEN_MS 1000    /* four conversions */

static const char *connect_chip(struct chip_reader *monitor, const struct boosted_limits *limits)
{
    const struct boosted_bq_trips trips = {
        (uint32_t)limits->short_circuit_ma, (uint16_t)limits->short_circuit_us,
        (uint32_t)limits->over_current_ma,  (uint16_t)limits->over_current_ms,
        (uint16_t)limits->cell_high_mv,     (uint16_t)limits->chip_cell_low_mv};
    bool was_measuring = false;
    const enum boosted_bq_result result = bq_connect(&monitor->bq, &trips, &was_measuring);

    monitor->connected = result == BOOSTED_BQ_OK;
    monitor->settling_ms =
        result == BOOSTED_BQ_OK && !was_measuring ? SETTLING_MS : monitor->settling_ms;
    monitor->unconverted_ms = 0;
    return monitor->connected ? NULL
           : result == BOOSTED_BQ_NOT_KEPT
               ? "the monitor chip does not keep its settings"
               : "no monitor chip answers at 0x08 or 0x18; check its wires, and wake it";
}

static const char *read_chip(struct chip_reader *monitor, struct boosted_sample *sample,
                             uint16_t elapsed_ms)
{
    enum boosted_bq_result result = boosted_bq_read(&monitor->bq, sample);

    if (result == BOOSTED_BQ_BAD_CRC || result == BOOSTED_BQ_NO_ANSWER) { /* motors are noisy */
        result = boosted_bq_read(&monitor->bq, sample);
    }
    switch (result) {
    case BOOSTED_BQ_OK:
        monitor->unconverted_ms =
            (uint16_t)(monitor->bq.converted ? 0
                                             : clamp((int32_t)monitor->unconverted_ms + elapsed_ms,
                                                     0, FROZEN_MS + 1));
        return monitor->unconverted_ms > FROZEN_MS ? "the monitor chip has stopped measuring"
                                                   : NULL;
    case BOOSTED_BQ_BAD_CRC:
        return "the monitor chip's answers fail their CRC";
    case BOOSTED_BQ_NOT_KEPT:
        monitor->connected = false;
        return "the monitor chip has been reset";
    default:
        return "the monitor chip does not answer";
    }
}

bool chip_reader_step(struct chip_reader *monitor, const struct boosted_limits *limits,
                      uint16_t elapsed_ms)
{
    struct boosted_sample sample;

    monitor->sample.quality = BOOSTED_SAMPLE_LOST;
    monitor->settling_ms =
        (uint16_t)clamp((int32_t)monitor->settling_ms - elapsed_ms, 0, INT16_MAX);
    if (!monitor->connected && (monitor->trouble = connect_chip(monitor, limits))) {
        return true;
    }
    if ((monitor->trouble = read_chip(monitor, &sample, elapsed_ms))) {
        return false;
    }
    if (monitor->settling_ms > 0) {
        monitor->sample.quality = BOOSTED_SAMPLE_SETTLING;
        monitor->sample.charge_on = sample.charge_on;
        monitor->sample.discharge_on = sample.discharge_on;
        monitor->trouble = "the monitor chip is taking its first readings";
    } else {
        monitor->sample = sample;
    }
    return true;
}
