/* One look at the cells, in terms that do not depend on the chip that took it. */
#ifndef BOOSTED_SAMPLE_H
#define BOOSTED_SAMPLE_H

#include "boosted/pack.h"

#define BOOSTED_MAX_THERMISTORS 3U

/** The temperature of a sensor that is open or shorted. */
#define BOOSTED_BROKEN_SENSOR INT16_MIN

/* What the chip has tripped on by itself. Each stays set until it is cleared. */
#define BOOSTED_ALARM_OVER_CURRENT 0x01U
#define BOOSTED_ALARM_SHORT_CIRCUIT 0x02U
#define BOOSTED_ALARM_CELL_HIGH 0x04U
#define BOOSTED_ALARM_CELL_LOW 0x08U
#define BOOSTED_ALARM_OVERRIDDEN 0x10U
#define BOOSTED_ALARM_INTERNAL 0x20U

enum boosted_sample_quality {
    BOOSTED_SAMPLE_LOST,
    BOOSTED_SAMPLE_SETTLING, /* the chip answers, but has not measured everything yet */
    BOOSTED_SAMPLE_GOOD
};

/** Unless the quality is good, the other members are those of the last good sample. */
struct boosted_sample {
    enum boosted_sample_quality quality;
    uint8_t cell_count;
    uint16_t cell_mv[BOOSTED_PACK_MAX_CELLS];
    uint8_t lowest; /* these two are indices into cell_mv */
    uint8_t highest;
    uint8_t stray_channel; /* from 1: one that has a cell on it but is not in the map; or 0 */
    int32_t current_ma;    /* positive into the pack */
    uint8_t sensor_count;
    int16_t sensor_centi_c[BOOSTED_MAX_THERMISTORS];
    uint8_t alarms;
    bool charge_on; /* the FETs, as found */
    bool discharge_on;
};

/** Sets lowest and highest from cell_mv. */
void boosted_sample_rank(struct boosted_sample *sample);

#endif
