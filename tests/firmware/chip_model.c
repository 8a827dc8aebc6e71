#include "chip_model.h"

#include "../unit/check.h"
#include "chip_serial.h"

#include <stdio.h>
#include <string.h>

#define DEFINE_REGISTER(name) volatile uint16_t name;
EACH_REGISTER(DEFINE_REGISTER)

#define FUSE 0x4000
#define UNWRITTEN 0xFFFF
#define NOPS_PER_BYTE (87 * 42)

struct model model;

static struct {
    uint32_t full;
    uint32_t overrun;
    unsigned next_to_fill;
    unsigned next_to_read;
    uint16_t shown_tris_b;
    uint16_t first_tris_b;
    unsigned fuse_dangers;
    unsigned can_mode;
    unsigned uart_us;
    bool port_b_is_set_up;
    bool clock_was_touched;
    struct transfer {
        uint8_t bytes[2 + BOOSTED_I2C_MAX_LEN];
        uint8_t len;
        bool reading;
        uint8_t read_count;
    } transfers[2];
} inner;

void model_reset(void)
{
#define ZERO_REGISTER(name) name = 0;
    EACH_REGISTER(ZERO_REGISTER)
    memset(&model, 0, sizeof model);
    memset(&inner, 0, sizeof inner);
    serial_reset();
    TRISA = TRISB = TRISC = inner.first_tris_b = inner.shown_tris_b = 0xFFFF;
    I2C1TRN = I2C2TRN = U1TXREG = UNWRITTEN;
    PORTB = model.port_b_pins = 0x2080;
    C1CTRL1 = 0x0480;
    inner.can_mode = 4;
    inner.next_to_fill = inner.next_to_read = 8;
    RCON = 0x0003;
}

static unsigned fuse_dangers(void)
{
    return (LATB & FUSE ? 1U : 0) | (TRISB & FUSE ? 0 : 2U) | (CNPUB & FUSE ? 4U : 0);
}

void model_scramble(uint64_t seed)
{
    model_reset();
#define SCRAMBLE_REGISTER(name) name = (uint16_t)random_next(&seed);
    EACH_REGISTER(SCRAMBLE_REGISTER)
    /* These show what the hardware is doing, and it is doing nothing. */
    I2C1TRN = I2C2TRN = U1TXREG = UNWRITTEN;
    I2C1CON &= 0xFFE0;
    I2C2CON &= 0xFFE0;
    PORTB = model.port_b_pins;
    OSCCON &= 0x7760;
    RCON = (RCON & 0x0920) | 0x0003;
    /* Both of these would have done their harm before the first instruction. */
    TRISB |= LATB & FUSE;
    TRISC |= 0x0040;

    inner.full = (uint32_t)C1RXFUL2 << 16 | C1RXFUL1;
    inner.overrun = (uint32_t)C1RXOVF2 << 16 | C1RXOVF1;
    inner.first_tris_b = inner.shown_tris_b = TRISB;
    inner.fuse_dangers = fuse_dangers();
}

static bool is_due(unsigned flag, unsigned priority)
{
    return (IFS0 & IEC0 & flag) && (priority & 7U) > ((SR >> 5 & 7U) | (CORCON & 8U));
}

static void run_handlers(void)
{
    if (!(INTCON2 & 0x8000) || DISICNT != 0) {
        return;
    }
    if ((IEC0 & ~0x1808) | IEC1 | IEC2 | IEC3 | IEC4 | IEC8 | IEC9) {
        fail_msg("an interrupt without a handler is enabled");
    }
    if (is_due(0x0800, IPC2 >> 12)) {
        _U1RXInterrupt();
    }
    if (is_due(0x1000, IPC3)) {
        _U1TXInterrupt();
    }
    if (is_due(0x0008, IPC0 >> 12)) {
        _T1Interrupt();
    }
}

static void pass_a_byte(void)
{
    run_handlers();
    serial_pass_a_byte();
    run_handlers();
}

void model_tick(void)
{
    if ((T1CON & 0x8002) == 0x8000 && !(PMD1 & 0x0800)) {
        IFS0 |= 0x0008;
    }
    for (inner.uart_us += 1000; inner.uart_us >= 87; inner.uart_us -= 87) {
        pass_a_byte();
    }
}

/* A module without its clock takes no writes. */
static void hold_disabled_modules(void)
{
    AD1CON1 = PMD1 & 0x0001 ? 0 : AD1CON1;
    C1CTRL1 = PMD1 & 0x0002 ? 0x0480 : C1CTRL1;
    U1MODE = PMD1 & 0x0020 ? 0 : U1MODE;
    I2C1CON = PMD1 & 0x0080 ? 0 : I2C1CON;
    I2C2CON = PMD3 & 0x0002 ? 0 : I2C2CON;
    DMA0CON = PMD7 & 0x0010 ? 0 : DMA0CON;
    DMA1CON = PMD7 & 0x0010 ? 0 : DMA1CON;
}

static void watch_pins(void)
{
    const uint16_t changed = TRISB ^ inner.shown_tris_b;

    if ((fuse_dangers() & ~inner.fuse_dangers) || PORTB != model.port_b_pins) {
        fail_msg("the fuse is in danger: LATB %04X, TRISB %04X, PORTB %04X", LATB, TRISB, PORTB);
    }
    inner.fuse_dangers = fuse_dangers(); /* one that it started with may go, but none may come */
    if (inner.port_b_is_set_up && (LATB != 0x8800 || (changed & (changed - 1)))) {
        fail_msg("port B was changed by more than one direction bit");
    }
    model.buses[0].recovery_clocks += (changed & TRISB & 0x0100) != 0;
    model.buses[1].recovery_clocks += (changed & TRISB & 0x0010) != 0;
    inner.port_b_is_set_up |= changed != 0;
    inner.shown_tris_b = TRISB;
    model.latch_came_first |= (LATA & ~TRISA & 0x0008) && !(ODCA & 0x0008) &&
                              TRISB == inner.first_tris_b && !inner.clock_was_touched;
    if (~TRISC & ~LATC & 0x0040) {
        fail_msg("the first thermistor's wire is driven low");
    }
}

static void note(struct model_bus *bus, const char *words)
{
    const size_t used = strlen(bus->wire);

    snprintf(bus->wire + used, sizeof bus->wire - used, strchr("+-", words[0]) ? "%s" : " %s",
             words);
}

/* The chips' models take whole transfers, so a write is passed on at its stop. */
static bool take_byte(struct model_bus *bus, struct transfer *transfer, uint8_t byte)
{
    const struct boosted_i2c *chip = bus->chip;

    note(bus, hex_of(&byte, 1));
    if (transfer->reading) {
        return (byte & 1) && chip->read(chip->context, byte >> 1, transfer->bytes[1],
                                        transfer->bytes + 2, BOOSTED_I2C_MAX_LEN);
    }
    transfer->bytes[transfer->len++] = byte;
    return transfer->len > 1 ||
           (chip && !(byte & 1) && chip->write(chip->context, byte >> 1, 0, transfer->bytes, 0));
}

static void run_i2c(unsigned index, volatile uint16_t *control, volatile uint16_t *status,
                    volatile uint16_t *out, volatile uint16_t *in)
{
    struct model_bus *bus = &model.buses[index];
    struct transfer *transfer = &inner.transfers[index];
    const unsigned step = *control & 0x1FU;

    if (bus->stuck || !(*control & 0x8000)) {
        return;
    }
    assert_int_equal(step & (step - 1), 0);
    if (step == 0x01) {
        *transfer = (struct transfer){.len = 0};
        strcpy(bus->wire, "S");
    } else if (step == 0x02) {
        transfer->reading = true;
        note(bus, "R");
    } else if (step == 0x04) {
        if (!transfer->reading && transfer->len > 2) {
            bus->chip->write(bus->chip->context, transfer->bytes[0] >> 1, transfer->bytes[1],
                             transfer->bytes + 2, (uint8_t)(transfer->len - 2));
        }
        note(bus, "P");
    } else if (step == 0x08) {
        const uint8_t *byte = &transfer->bytes[2 + transfer->read_count++];

        *in = *byte;
        *status |= 0x0002;
        note(bus, hex_of(byte, 1));
    } else if (step == 0x10) {
        *status &= (uint16_t)~0x0002;
        note(bus, *control & 0x20 ? "-" : "+");
    } else if (*out != UNWRITTEN) {
        *status = take_byte(bus, transfer, (uint8_t)*out) ? 0 : 0x8000;
        *out = UNWRITTEN;
    }
    *control &= (uint16_t)~0x1FU;
}

static void show_fifo(void)
{
    C1RXFUL1 = (uint16_t)inner.full;
    C1RXFUL2 = (uint16_t)(inner.full >> 16);
    C1RXOVF1 = (uint16_t)inner.overrun;
    C1RXOVF2 = (uint16_t)(inner.overrun >> 16);
    C1FIFO = (uint16_t)(inner.next_to_fill << 8 | inner.next_to_read);
}

static unsigned after(unsigned buffer)
{
    return buffer == 31 ? C1FCTRL & 31U : buffer + 1;
}

static void run_can(void)
{
    const uint32_t emptied = inner.full & ~((uint32_t)C1RXFUL2 << 16 | C1RXFUL1);

    if (emptied && inner.can_mode != 4) {
        assert_int_equal(emptied, 1U << inner.next_to_read);
        inner.next_to_read = after(inner.next_to_read);
    }
    if (!model.can_dead) {
        inner.can_mode = C1CTRL1 >> 8 & 7U;
    }
    C1CTRL1 = (uint16_t)((C1CTRL1 & ~0xE0U) | (model.can_dead ? 1 : inner.can_mode) << 5);
    inner.full &= ~emptied;
    inner.overrun &= (uint32_t)C1RXOVF2 << 16 | C1RXOVF1;
    show_fifo();
}

void model_settle(void)
{
    watch_pins();
    hold_disabled_modules();
    run_i2c(0, &I2C1CON, &I2C1STAT, &I2C1TRN, &I2C1RCV);
    run_i2c(1, &I2C2CON, &I2C2STAT, &I2C2TRN, &I2C2RCV);
    run_can();
    if ((AD1CON1 & 0x8002) == 0x8002 && !model.adc_dead) {
        ADC1BUF0 = AD1CHS0 < 9 ? model.analog[AD1CHS0] : 0;
        AD1CON1 ^= 0x0003;
    }
    serial_settle();
}

volatile uint16_t *model_access(volatile uint16_t *reg)
{
    const bool in_window = C1CTRL1 & 1;

    model_settle();
    serial_access(reg);
    if (reg == &RPINR18 || reg == &RPINR26 || reg == &RPOR0 || reg == &RPOR1 || reg == &RPOR2 ||
        reg == &RPOR3 || reg == &RPOR4 || reg == &RPOR5 || reg == &RPOR6) {
        assert_false(OSCCON & 0x40);
    } else if (reg == &SR) {
        assert_false(INTCON1 & 0x8000);
    } else if (reg == &CLKDIV || reg == &PLLFBD) {
        assert_int_equal(OSCCON & 0x7000, 0); /* it runs on the plain FRC */
        inner.clock_was_touched = true;
    } else if (reg == &AD1CON3) {
        assert_false(AD1CON1 & 0x8000);
    } else if (reg == &C1CFG1 || reg == &C1CFG2 || reg == &C1FCTRL) {
        assert_int_equal(inner.can_mode, 4);
    } else if (reg == &C1BUFPNT1 || reg == &C1RXM0SID || reg == &C1RXM0EID || reg == &C1RXF0SID ||
               reg == &C1RXF0EID) {
        assert_true(in_window);
    } else if (reg == &C1TR01CON || reg == &C1TR23CON || reg == &C1TR45CON || reg == &C1TR67CON ||
               reg == &C1RXFUL1 || reg == &C1RXFUL2) {
        assert_false(in_window);
    }
    return reg;
}

void model_instruction(const char *name)
{
    if (name[0] == 'n' && model.nops % NOPS_PER_BYTE == NOPS_PER_BYTE - 1) {
        pass_a_byte();
    }
    if (name[0] == 'n' && model.nops++ % 30 != 0) {
        return;
    }
    if (strcmp(name, "clrwdt") == 0) {
        model.watchdog_feeds++;
        RCON &= (uint16_t)~0x0010; /* the worse of what the family's manuals say of WDTO */
    } else if (strcmp(name, "pwrsav #1") == 0) {
        model.idles++;
        RCON |= 0x0004;
    } else if (strcmp(name, "reset") == 0) {
        model.resets++;
        RCON |= 0x0040;
    }
    model.jumps_to_the_image += strcmp(name, "goto image_entry") == 0;
    model_settle();
}

void model_write_osccon(unsigned shift, uint8_t value)
{
    const unsigned writable = shift ? 0x0700 : 0x00C9;

    OSCCON = (uint16_t)((OSCCON & ~writable) | ((unsigned)value << shift & writable));
    if ((OSCCON & 0x0701) == 0x0101 && !model.pll_dead) {
        OSCCON = (OSCCON & 0x07C8) | 0x1020;
    } else if ((OSCCON & 0x0701) == 0x0001) {
        OSCCON &= 0x07C8;
    }
}

/* The DMA registers hold 16 bits of the buffers' address. The rest is that of their neighbours. */
static volatile uint16_t *dma_buffer(uint16_t low_bits, unsigned index)
{
    const int16_t distance = (int16_t)(low_bits - (uint16_t)(uintptr_t)&LATA);

    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    return (volatile uint16_t *)((uintptr_t)&LATA + (uintptr_t)(intptr_t)distance) + 8 * index;
}

const volatile uint16_t *model_take_frame(void)
{
    model_settle();
    if (inner.can_mode != 0 || DMA0CON != 0xA020 || (C1TR01CON & 0x88) != 0x88) {
        return NULL;
    }
    C1TR01CON &= (uint16_t)~0x08;
    return dma_buffer(DMA0STAL, 0);
}

void model_give_frame(const uint16_t words[8])
{
    const uint16_t sid =
        (uint16_t)((words[0] & 0x1FFC) << 3 | (words[0] & 1) << 3 | words[1] >> 10);
    const uint16_t eid = (uint16_t)(words[1] << 6 | words[2] >> 10);

    model_settle();
    if (inner.can_mode != 0 || DMA1CON != 0x8020 || !(C1FEN1 & 1) || (C1BUFPNT1 & 15) != 15 ||
        ((sid ^ C1RXF0SID) & C1RXM0SID) || ((eid ^ C1RXF0EID) & C1RXM0EID)) {
        return;
    }
    if (inner.full >> inner.next_to_fill & 1) {
        inner.overrun |= 1U << inner.next_to_fill;
    } else {
        for (unsigned word = 0; word < 8; word++) {
            dma_buffer(DMA1STAL, inner.next_to_fill)[word] = words[word];
        }
        inner.full |= 1U << inner.next_to_fill;
        inner.next_to_fill = after(inner.next_to_fill);
    }
    show_fifo();
}
