/* Keeps a monitor chip connected, reads it, and decides whether each sample is valid. */
#ifndef PORTABLE_BMS_CHIP_CHIP_READER_H
#define PORTABLE_BMS_CHIP_CHIP_READER_H

#include "boosted/bq769x0.h"
#include "boosted/limits.h"

/** Zero it, and set bq as boosted/bq769x0.h says. */
struct chip_reader {
    struct boosted_bq bq;
    struct boosted_sample sample;
    const char *trouble; /* why the sample is not good */
    bool connected;
    uint16_t settling_ms;
    uint16_t unconverted_ms;
};

/** Connects if need be, and takes a sample. False if a connected chip could not be read. */
bool chip_reader_step(struct chip_reader *monitor, const struct boosted_limits *limits,
                      uint16_t elapsed_ms);

#endif
