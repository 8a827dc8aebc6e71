/* Both I2C masters: 1 for the monitor chip, 2 for the lights. */
#include "port.h"

#include <xc.h>

#define STEP_LIMIT_US 1000U /* a byte takes 90 */
#define HALF_CLOCK_US 5U

/* I2CxCON */
#define ENABLED 0x8000U
#define SEND_NACK 0x0020U
#define ACKNOWLEDGE 0x0010U
#define RECEIVE 0x0008U
#define STOP 0x0004U
#define RESTART 0x0002U
#define START 0x0001U
#define STEPS 0x001FU

/* I2CxSTAT */
#define GOT_NACK 0x8000U
#define TRANSMITTING 0x4001U /* TRSTAT and TBF */
#define COLLIDED 0x0480U     /* BCL and IWCOL */
#define RECEIVED 0x0002U

struct master {
    volatile uint16_t *control;
    volatile uint16_t *status;
    volatile uint16_t *out;
    volatile uint16_t *in;
    void (*pull)(bool clock, bool data);
    bool stuck;
};

static struct master masters[2];

/* The latches are 0, so a pin is pulled low by making it an output. */
static void pull_first(bool clock, bool data)
{
    if (clock) {
        TRISBbits.TRISB8 = 0;
    } else {
        TRISBbits.TRISB8 = 1;
    }
    if (data) {
        TRISBbits.TRISB9 = 0;
    } else {
        TRISBbits.TRISB9 = 1;
    }
}

static void pull_second(bool clock, bool data)
{
    if (clock) {
        TRISBbits.TRISB4 = 0;
    } else {
        TRISBbits.TRISB4 = 1;
    }
    TRISAbits.TRISA8 = !data;
}

static void pull_for_half_clock(const struct master *master, bool clock, bool data)
{
    master->pull(clock, data);
    clock_pause_us(HALF_CLOCK_US);
}

/* A chip that was cut off in mid-byte holds the data line until it has had its clocks. */
static void recover_bus(struct master *master)
{
    *master->control = 0;
    for (uint8_t clocks = 0; clocks < 9; clocks++) {
        pull_for_half_clock(master, true, false);
        pull_for_half_clock(master, false, false);
    }
    pull_for_half_clock(master, true, false);
    pull_for_half_clock(master, true, true);
    pull_for_half_clock(master, false, true);
    pull_for_half_clock(master, false, false);
    (void)*master->in; /* only a read empties it */
    *master->status = 0;
    *master->control = ENABLED;
    master->stuck = false;
}

static bool await(struct master *master, const volatile uint16_t *reg, uint16_t mask,
                  uint16_t wanted)
{
    master->stuck = !clock_await(reg, mask, wanted, STEP_LIMIT_US) || (*master->status & COLLIDED);
    return !master->stuck;
}

static bool take_step(struct master *master, uint16_t step)
{
    *master->control |= step;
    return await(master, master->control, STEPS, 0);
}

static bool put(struct master *master, uint8_t byte)
{
    *master->out = byte;
    return await(master, master->status, TRANSMITTING, 0) && !(*master->status & GOT_NACK);
}

static bool get(struct master *master, uint8_t *byte, bool last)
{
    if (!take_step(master, RECEIVE) || !await(master, master->status, RECEIVED, RECEIVED)) {
        return false;
    }
    *byte = (uint8_t)*master->in;
    *master->control =
        (uint16_t)(last ? *master->control | SEND_NACK : *master->control & ~SEND_NACK);
    return take_step(master, ACKNOWLEDGE);
}

static bool begin(struct master *master, uint8_t address, uint8_t reg)
{
    return take_step(master, START) && put(master, (uint8_t)(address << 1)) && put(master, reg);
}

static bool end(struct master *master, bool succeeded)
{
    if (master->stuck || !take_step(master, STOP)) {
        recover_bus(master);
        return false;
    }
    return succeeded;
}

static bool write_registers(void *context, uint8_t address, uint8_t reg, const uint8_t *bytes,
                            uint8_t len)
{
    bool good = begin(context, address, reg);

    for (uint8_t i = 0; good && i < len; i++) {
        good = put(context, bytes[i]);
    }
    return end(context, good);
}

static bool read_registers(void *context, uint8_t address, uint8_t reg, uint8_t *bytes, uint8_t len)
{
    bool good = begin(context, address, reg) && take_step(context, RESTART) &&
                put(context, (uint8_t)(address << 1 | 1));

    for (uint8_t i = 0; good && i < len; i++) {
        good = get(context, &bytes[i], i + 1 == len);
    }
    return end(context, good);
}

const struct boosted_i2c monitor_i2c = {&masters[0], write_registers, read_registers};
const struct boosted_i2c lights_i2c = {&masters[1], write_registers, read_registers};

void i2c_start(const struct timing *timing)
{
    masters[0] = (struct master){&I2C1CON, &I2C1STAT, &I2C1TRN, &I2C1RCV, pull_first, false};
    masters[1] = (struct master){&I2C2CON, &I2C2STAT, &I2C2TRN, &I2C2RCV, pull_second, false};
    I2C1CON = 0;
    I2C2CON = 0;
    I2C1BRG = timing->i2c_divisor;
    I2C2BRG = timing->i2c_divisor;
    /* Each module is also an I2C slave, and must not answer at a chip's address. */
    I2C1ADD = 0;
    I2C1MSK = 0;
    I2C2ADD = 0;
    I2C2MSK = 0;
    recover_bus(&masters[0]); /* a reset may have come in mid-byte */
    recover_bus(&masters[1]);
}
