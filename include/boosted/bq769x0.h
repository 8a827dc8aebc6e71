/* Drives TI's BQ76920, BQ76930 and BQ76940 battery monitors. It never waits. */
#ifndef BOOSTED_BQ769X0_H
#define BOOSTED_BQ769X0_H

#include "boosted/i2c.h"
#include "boosted/sample.h"

#define BOOSTED_BQ_CHANNELS 15U

/* TI's wiring of a BQ76940: 13 cells leave out channels 9 and 14, and 12 cells also 4. */
#define BOOSTED_BQ_13_CELLS 0x5EFFU
#define BOOSTED_BQ_12_CELLS 0x5EF7U

struct boosted_bq_wiring {
    uint16_t channels;   /* bit 0 is channel 1; set for each that has a cell */
    uint8_t thermistors; /* bit 0 is TS1 */
    uint16_t shunt_uohm; /* 100 or more */
};

/** The levels at which the chip opens a FET by itself. */
struct boosted_bq_trips {
    uint32_t short_circuit_ma;
    uint16_t short_circuit_us;
    uint32_t over_current_ma;
    uint16_t over_current_ms;
    uint16_t cell_high_mv;
    uint16_t cell_low_mv;
};

enum boosted_bq_result {
    BOOSTED_BQ_OK,
    BOOSTED_BQ_NO_ANSWER,
    BOOSTED_BQ_BAD_CRC,
    BOOSTED_BQ_NOT_KEPT, /* its registers differ from what was written: connect again */
    BOOSTED_BQ_REFUSED   /* the request was unsafe, and nothing was written */
};

#define BOOSTED_BQ_SETUP_LEN 6U

/** Set i2c and wiring, and taken_address if another chip shares the bus. The rest may be read. */
struct boosted_bq {
    const struct boosted_i2c *i2c;
    struct boosted_bq_wiring wiring;
    uint8_t taken_address;

    uint8_t address;
    bool uses_crc;
    uint16_t gain_uv;
    int8_t offset_mv;
    struct boosted_bq_trips trips;       /* as the chip has them */
    uint8_t setup[BOOSTED_BQ_SETUP_LEN]; /* PROTECT1 to CC_CFG */
    bool was_running;                    /* a FET was on when it was connected */
    bool converted;                      /* the last read had a current that was not read before */
};

/**
 * Finds the chip, and programs and reads back the nearest trip levels that are no laxer than
 * @p wanted, or the end of its range. Stops any balancing, and leaves the FETs as they are.
 * Unless was_running, readings are worthless for the next two seconds.
 */
enum boosted_bq_result boosted_bq_connect(struct boosted_bq *bq,
                                          const struct boosted_bq_trips *wanted);

/** Leaves @p sample alone unless every byte was good and the chip has kept its set-up. */
enum boosted_bq_result boosted_bq_read(struct boosted_bq *bq, struct boosted_sample *sample);

enum boosted_bq_result boosted_bq_clear_alarms(struct boosted_bq *bq, uint8_t alarms);

/** A FET stays off while the chip has an alarm against it, even one that comes during the call. */
enum boosted_bq_result boosted_bq_set_fets(struct boosted_bq *bq, bool charge_on,
                                           bool discharge_on);

/** Turns both FETs and all balancing off without reading anything, for a chip that reads badly. */
enum boosted_bq_result boosted_bq_all_off(struct boosted_bq *bq);

/** Bit 0 of @p cells is the first cell. Refuses neighbours, and cells that are not in the map. */
enum boosted_bq_result boosted_bq_balance(struct boosted_bq *bq, uint16_t cells);

/** Switches the chip off. Only a pulse on TS1 wakes it. */
enum boosted_bq_result boosted_bq_ship(struct boosted_bq *bq);

/** Rounds the currents and delays of @p trips as the chip will, and gives PROTECT1 and PROTECT2. */
void boosted_bq_round_currents(struct boosted_bq_trips *trips, uint16_t shunt_uohm,
                               uint8_t protect[2]);

/** A 10 kOhm, B = 3435 thermistor under 10 kOhm, where 8639 counts are the whole supply. */
int16_t boosted_thermistor_centi_c(uint16_t counts);

#endif
