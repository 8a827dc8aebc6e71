#include "bq769x0_conversions.h"
#include "bq769x0_unexported.h"

#include "portable/core/bytes.h"

#include <string.h>

enum {
    SYS_STAT = 0x00,
    CELLBAL1 = 0x01,
    SYS_CTRL1 = 0x04,
    SYS_CTRL2 = 0x05,
    PROTECT1 = 0x06,
    PROTECT3 = 0x08,
    OV_TRIP = 0x09,
    CC_CFG = 0x0B,
    VC1 = 0x0C,
    TS1 = 0x2C,
    CC = 0x32,
    ADCGAIN1 = 0x50,
    ADCGAIN2 = 0x59,
    CONTROL_LEN = CC_CFG + 1
};

#define CC_READY 0x80U
#define ALARMS 0x3FU /* a sample's alarms have the layout of SYS_STAT */
#define ALARMS_AGAINST_BOTH (BOOSTED_ALARM_INTERNAL | BOOSTED_ALARM_OVERRIDDEN)
#define ALARMS_AGAINST_CHARGE (ALARMS_AGAINST_BOTH | BOOSTED_ALARM_CELL_HIGH)
#define ALARMS_AGAINST_DISCHARGE (ALARMS & ~BOOSTED_ALARM_CELL_HIGH)
#define MEASURING 0x18U /* ADC_EN and TEMP_SEL */
#define SHUT_A 0x02U
#define SHUT_B 0x01U
#define CC_EN 0x40U
#define DSG_ON 0x02U
#define CHG_ON 0x01U
#define CC_CFG_VALUE 0x19U
/* The high trip waits for 8 s, the longest, so that lost readings or a restart take no brakes. */
#define VOLTAGE_DELAYS 0x70U         /* 4 s low */
#define LONGEST_VOLTAGE_DELAYS 0xF0U /* 16 s low */
#define BASE_GAIN_UV 365U

#define GROUP_CHANNELS 5U
#define GROUP_MASK 0x1FU
#define GROUPS 3U
#define STRAY_CELL_MV 1000U

#define TRY(call)                                  \
    do {                                           \
        const enum boosted_bq_result tried = call; \
        if (tried != BOOSTED_BQ_OK) {              \
            return tried;                          \
        }                                          \
    } while (0)

static uint8_t crc8(uint8_t crc, uint8_t byte)
{
    crc ^= byte;
    for (uint8_t bit = 0; bit < 8; bit++) {
        crc = (uint8_t)((unsigned)crc << 1 ^ (crc & 0x80U ? 0x07U : 0));
    }
    return crc;
}

static enum boosted_bq_result put(const struct boosted_bq *bq, uint8_t reg, unsigned value)
{
    const uint8_t crc = crc8(crc8(crc8(0, (uint8_t)(bq->address << 1)), reg), (uint8_t)value);
    const uint8_t bytes[] = {(uint8_t)value, crc};

    return bq->i2c->write(bq->i2c->context, bq->address, reg, bytes, bq->uses_crc ? 2 : 1)
               ? BOOSTED_BQ_OK
               : BOOSTED_BQ_NO_ANSWER;
}

/* One transfer, so that the halves of each reading belong together. At most 16 registers. */
static enum boosted_bq_result get(const struct boosted_bq *bq, uint8_t reg, uint8_t *values,
                                  uint8_t count)
{
    const uint8_t width = bq->uses_crc ? 2 : 1;
    uint8_t bytes[BOOSTED_I2C_MAX_LEN];
    const uint8_t *byte = bytes;

    if (!bq->i2c->read(bq->i2c->context, bq->address, reg, bytes, (uint8_t)(count * width))) {
        return BOOSTED_BQ_NO_ANSWER;
    }
    for (uint8_t i = 0; i < count; i++, byte += width) {
        const uint8_t start = i == 0 ? crc8(0, (uint8_t)(bq->address << 1 | 1)) : 0;

        if (bq->uses_crc && byte[1] != crc8(start, byte[0])) {
            return BOOSTED_BQ_BAD_CRC;
        }
        values[i] = byte[0];
    }
    return BOOSTED_BQ_OK;
}

static enum boosted_bq_result put_checked(const struct boosted_bq *bq, uint8_t reg, uint8_t value)
{
    uint8_t found;

    TRY(put(bq, reg, value));
    TRY(get(bq, reg, &found, 1));
    return found == value ? BOOSTED_BQ_OK : BOOSTED_BQ_NOT_KEPT;
}

/* Two values, because one may be there from before, and one CRC may match by chance. */
static bool answers(const struct boosted_bq *bq)
{
    return put_checked(bq, CC_CFG, CC_CFG_VALUE - 1) == BOOSTED_BQ_OK &&
           put_checked(bq, CC_CFG, CC_CFG_VALUE) == BOOSTED_BQ_OK;
}

static bool find(struct boosted_bq *bq)
{
    static const uint8_t addresses[] = {0x08, 0x18};

    for (unsigned attempt = 0; attempt < 2 * sizeof addresses; attempt++) {
        bq->address = addresses[attempt / 2];
        bq->uses_crc = attempt % 2 == 0;
        if (bq->address != bq->taken_address && answers(bq)) {
            return true;
        }
    }
    bq->address = 0;
    return false;
}

static enum boosted_bq_result get_calibration(struct boosted_bq *bq)
{
    uint8_t first[2]; /* ADCGAIN1 and ADCOFFSET */
    uint8_t second;

    TRY(get(bq, ADCGAIN1, first, sizeof first));
    TRY(get(bq, ADCGAIN2, &second, 1));
    bq->gain_uv = (uint16_t)(BASE_GAIN_UV + ((first[0] & 0x0CU) << 1 | (unsigned)second >> 5));
    bq->offset_mv = (int8_t)(first[1] < 0x80 ? first[1] : first[1] - 0x100);
    return BOOSTED_BQ_OK;
}

/* Also notices a chip that has been reset, and so has forgotten its trip levels. */
static enum boosted_bq_result get_control(const struct boosted_bq *bq, uint8_t regs[CONTROL_LEN])
{
    TRY(get(bq, SYS_STAT, regs, CONTROL_LEN));
    return (regs[SYS_CTRL1] & MEASURING) == MEASURING && (regs[SYS_CTRL2] & CC_EN) &&
                   memcmp(&regs[PROTECT1], bq->setup, sizeof bq->setup) == 0
               ? BOOSTED_BQ_OK
               : BOOSTED_BQ_NOT_KEPT;
}

enum boosted_bq_result bq_connect(struct boosted_bq *bq, const struct boosted_bq_trips *wanted,
                                  bool *was_measuring)
{
    uint8_t regs[CONTROL_LEN];

    if (!find(bq)) {
        return BOOSTED_BQ_NO_ANSWER;
    }
    TRY(get_calibration(bq));
    TRY(get(bq, SYS_STAT, regs, CONTROL_LEN));
    *was_measuring = (regs[SYS_CTRL1] & MEASURING) == MEASURING && (regs[SYS_CTRL2] & CC_EN);
    bq->was_running = *was_measuring && (regs[SYS_CTRL2] & (DSG_ON | CHG_ON));

    bq->trips = *wanted;
    boosted_bq_round_currents(&bq->trips, bq->wiring.shunt_uohm, &bq->setup[0]);
    bq->setup[2] = VOLTAGE_DELAYS;
    bq->setup[3] = bq_round_high_trip(bq);
    bq->setup[4] = bq_round_low_trip(bq);
    bq->setup[5] = CC_CFG_VALUE;
    for (uint8_t i = 0; i < BOOSTED_BQ_SETUP_LEN; i++) {
        TRY(put(bq, (uint8_t)(PROTECT1 + i), bq->setup[i]));
    }
    TRY(boosted_bq_balance(bq, 0));
    if (!bq->was_running) {
        TRY(put(bq, SYS_CTRL1, MEASURING));
        TRY(put(bq, SYS_CTRL2, CC_EN));
    }
    return get_control(bq, regs);
}

enum boosted_bq_result boosted_bq_connect(struct boosted_bq *bq,
                                          const struct boosted_bq_trips *wanted)
{
    bool was_measuring;

    return bq_connect(bq, wanted, &was_measuring);
}

/* If the write fails, the next read finds the set-up changed, and the chip is connected again. */
static enum boosted_bq_result change_setup(struct boosted_bq *bq, uint8_t reg, uint8_t value)
{
    uint8_t *kept = &bq->setup[reg - PROTECT1];

    if (*kept == value) {
        return BOOSTED_BQ_OK;
    }
    *kept = value;
    return put(bq, reg, value);
}

enum boosted_bq_result bq_set_voltage_trips(struct boosted_bq *bq, uint16_t high_mv, bool patient)
{
    bq->trips.cell_high_mv = high_mv;
    TRY(change_setup(bq, OV_TRIP, bq_round_high_trip(bq)));
    return change_setup(bq, PROTECT3, patient ? LONGEST_VOLTAGE_DELAYS : VOLTAGE_DELAYS);
}

static uint16_t counts_at(const uint8_t *bytes)
{
    return (uint16_t)(load_be(bytes, 2) & 0x3FFFU);
}

/* A smaller chip lacks the upper groups, so none above the map is touched. */
static bool has_group(const struct boosted_bq *bq, uint8_t group)
{
    return bq->wiring.channels >> (group * GROUP_CHANNELS) != 0;
}

static enum boosted_bq_result get_cells(const struct boosted_bq *bq, struct boosted_sample *sample)
{
    uint8_t regs[2 * GROUP_CHANNELS];

    for (uint8_t channel = 0; channel < BOOSTED_BQ_CHANNELS; channel++) {
        const size_t in_group = channel % GROUP_CHANNELS;

        if (in_group == 0) {
            if (!has_group(bq, channel / GROUP_CHANNELS)) {
                break;
            }
            TRY(get(bq, (uint8_t)(VC1 + 2 * channel), regs, sizeof regs));
        }
        const uint16_t cell_mv = bq_cell_mv(bq, counts_at(&regs[2 * in_group]));
        if ((unsigned)bq->wiring.channels >> channel & 1U) {
            sample->cell_mv[sample->cell_count++] = cell_mv;
        } else if (cell_mv > STRAY_CELL_MV) {
            sample->stray_channel = (uint8_t)(channel + 1);
        }
    }
    boosted_sample_rank(sample);
    return BOOSTED_BQ_OK;
}

enum boosted_bq_result boosted_bq_read(struct boosted_bq *bq, struct boosted_sample *sample)
{
    struct boosted_sample next = {.quality = BOOSTED_SAMPLE_GOOD};
    uint8_t control[CONTROL_LEN];
    uint8_t regs[CC + 2 - TS1];

    TRY(get_control(bq, control));
    TRY(get_cells(bq, &next));
    TRY(get(bq, TS1, regs, sizeof regs));
    bq->converted = control[SYS_STAT] & CC_READY;
    if (bq->converted) {
        TRY(put(bq, SYS_STAT, CC_READY));
    }
    for (size_t i = 0; i < BOOSTED_MAX_THERMISTORS; i++) {
        if (bq->wiring.thermistors >> i & 1) {
            next.sensor_centi_c[next.sensor_count++] =
                boosted_thermistor_centi_c(counts_at(&regs[2 * i]));
        }
    }
    const int32_t current = (int32_t)load_be(&regs[CC - TS1], 2);
    next.current_ma =
        bq_current_ma(bq, (int16_t)(current < 0x8000L ? current : current - 0x10000L));
    next.alarms = control[SYS_STAT] & ALARMS;
    next.charge_on = control[SYS_CTRL2] & CHG_ON;
    next.discharge_on = control[SYS_CTRL2] & DSG_ON;
    *sample = next;
    return BOOSTED_BQ_OK;
}

enum boosted_bq_result boosted_bq_clear_alarms(struct boosted_bq *bq, uint8_t alarms)
{
    return put(bq, SYS_STAT, alarms & ALARMS);
}

enum boosted_bq_result boosted_bq_set_fets(struct boosted_bq *bq, bool charge_on, bool discharge_on)
{
    uint8_t regs[CONTROL_LEN];

    /* A trip between the read and the write would be undone by it, so look again afterwards. */
    for (uint8_t writes = 0; writes < 3; writes++) {
        TRY(get_control(bq, regs));
        const unsigned fets =
            (charge_on && !(regs[SYS_STAT] & ALARMS_AGAINST_CHARGE) ? CHG_ON : 0) |
            (discharge_on && !(regs[SYS_STAT] & ALARMS_AGAINST_DISCHARGE) ? DSG_ON : 0);

        if ((regs[SYS_CTRL2] & (CHG_ON | DSG_ON)) == fets) {
            return BOOSTED_BQ_OK;
        }
        TRY(put(bq, SYS_CTRL2, CC_EN | fets));
    }
    return BOOSTED_BQ_NOT_KEPT;
}

enum boosted_bq_result boosted_bq_all_off(struct boosted_bq *bq)
{
    TRY(put(bq, SYS_CTRL2, CC_EN));
    return boosted_bq_balance(bq, 0);
}

enum boosted_bq_result boosted_bq_balance(struct boosted_bq *bq, uint16_t cells)
{
    uint16_t channels = 0;

    if (cells & cells >> 1) {
        return BOOSTED_BQ_REFUSED;
    }
    for (uint8_t channel = 0; channel < BOOSTED_BQ_CHANNELS; channel++) {
        if ((unsigned)bq->wiring.channels >> channel & 1U) {
            channels |= (uint16_t)((cells & 1U) << channel);
            cells >>= 1;
        }
    }
    if (cells != 0) {
        return BOOSTED_BQ_REFUSED;
    }
    /* All off first: old and new cells in different registers could be neighbours. */
    for (uint8_t group = 0; group < GROUPS && has_group(bq, group); group++) {
        TRY(put(bq, (uint8_t)(CELLBAL1 + group), 0));
    }
    for (uint8_t reg = CELLBAL1; channels != 0; reg++, channels >>= GROUP_CHANNELS) {
        TRY(put(bq, reg, channels & GROUP_MASK));
    }
    return BOOSTED_BQ_OK;
}

enum boosted_bq_result boosted_bq_ship(struct boosted_bq *bq)
{
    /* The ADC stays on, so that the chip still protects the cells should this fail. */
    TRY(boosted_bq_all_off(bq));
    TRY(put(bq, SYS_CTRL1, MEASURING));
    TRY(put(bq, SYS_CTRL1, MEASURING | SHUT_B));
    return put(bq, SYS_CTRL1, MEASURING | SHUT_A);
}
