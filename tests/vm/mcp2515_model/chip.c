/*
 * The MCP2515's registers, SPI instructions and error counting, after Microchip's data sheet
 * DS20001801. It leaves out what the tests never reach: filters, loopback, one-shot mode, the
 * transmit buffers after the first, and the spare pins.
 */
#include "chip.h"

#include <linux/hrtimer.h>
#include <linux/irq.h>
#include <linux/kfifo.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
#include <linux/wait.h>

#define WIRE_FRAMES 65536

enum instruction {
    SPI_WRITE = 0x02,
    SPI_READ = 0x03,
    SPI_BIT_MODIFY = 0x05,
    SPI_LOAD_TXB0 = 0x40,
    SPI_SEND_TXB0 = 0x81,
    SPI_READ_RXB0 = 0x90,
    SPI_READ_RXB1 = 0x94,
    SPI_RESET = 0xC0
};

enum address {
    CANSTAT = 0x0E,
    CANCTRL = 0x0F,
    TEC = 0x1C,
    REC = 0x1D,
    CNF3 = 0x28,
    CNF2 = 0x29,
    CNF1 = 0x2A,
    CANINTE = 0x2B,
    CANINTF = 0x2C,
    EFLG = 0x2D,
    TXB0CTRL = 0x30,
    TXB0SIDH = 0x31,
    TXB0SIDL = 0x32,
    TXB0DLC = 0x35,
    RXB0CTRL = 0x60,
    RXB0SIDH = 0x61,
    RXB1SIDH = 0x71,
    REGISTER_COUNT = 0x80
};

enum mode {
    NORMAL = 0x00,
    SLEEP = 0x20,
    LISTEN_ONLY = 0x60,
    CONFIGURATION = 0x80,
    MODE_MASK = 0xE0
};

enum interrupt_flag {
    RX0IF = 0x01,
    RX1IF = 0x02,
    TX0IF = 0x04,
    ERRIF = 0x20,
    WAKIF = 0x40,
    MERRF = 0x80
};

enum error_flag {
    EWARN = 0x01,
    TXWAR = 0x04,
    TXEP = 0x10,
    TXBO = 0x20,
    RX0OVR = 0x40,
    RX1OVR = 0x80
};

enum error_count {
    WARNING_COUNT = 96,
    PASSIVE_COUNT = 128,
    BUS_OFF_COUNT = 256
};

#define TXREQ 0x08 /* in TXB0CTRL */
#define BUKT 0x04  /* in RXB0CTRL */
#define EXIDE 0x08 /* in TXB0SIDL */
#define RTR 0x40   /* in TXB0DLC */

struct sent_frame {
    u64 monotonic_ns;
    u8 bytes[FRAME_BYTES];
} __packed;

struct chip {
    int irq;
    wait_queue_head_t spi_activity;
    struct hrtimer frame_end;
    struct hrtimer recovery;

    spinlock_t lock; /* for all that follows */
    u8 registers[REGISTER_COUNT];
    bool interrupting;
    bool sending;
    bool recovering;
    bool held_off; /* the bus is never idle, so a bus-off does not end */
    bool acknowledged;
    unsigned error_count;
    unsigned min_error_count; /* a fault on the bus keeps the count this high */
    unsigned starts;
    bool wire_overflowed;
    DECLARE_KFIFO(wire, struct sent_frame, WIRE_FRAMES);
};

static enum mode mode_of(const struct chip *chip)
{
    return chip->registers[CANSTAT] & MODE_MASK;
}

static ktime_t time_of_bits(const struct chip *chip, unsigned bits)
{
    const u8 *r = chip->registers;
    const unsigned quanta =
        1 + ((r[CNF2] & 7) + 1) + ((r[CNF2] >> 3 & 7) + 1) + ((r[CNF3] & 7) + 1);
    const u64 cycles = 2ULL * ((r[CNF1] & 0x3F) + 1) * quanta * bits;

    return ns_to_ktime(cycles * NSEC_PER_SEC / CRYSTAL_HZ);
}

/* Returns whether the error state changed. */
static bool store_error_count(struct chip *chip, unsigned count)
{
    u8 *r = chip->registers;
    const u8 before = r[EFLG];

    chip->error_count = count;
    r[TEC] = min(count, 255U);
    r[EFLG] = (before & (RX0OVR | RX1OVR)) | (count >= WARNING_COUNT ? EWARN | TXWAR : 0) |
              (count >= PASSIVE_COUNT ? TXEP : 0) | (count >= BUS_OFF_COUNT ? TXBO : 0);
    return r[EFLG] != before;
}

static void count_errors(struct chip *chip, unsigned count)
{
    if (store_error_count(chip, count)) {
        chip->registers[CANINTF] |= ERRIF;
    }
}

static void enter_mode(struct chip *chip, enum mode mode)
{
    if (mode == CONFIGURATION || mode == LISTEN_ONLY) {
        chip->min_error_count = 0;
        chip->recovering = false;
        store_error_count(chip, 0);
    }
    chip->starts += mode_of(chip) == CONFIGURATION && (mode == NORMAL || mode == LISTEN_ONLY);
    chip->registers[CANSTAT] = mode;
}

static void reset(struct chip *chip)
{
    memset(chip->registers, 0, sizeof chip->registers);
    chip->registers[CANCTRL] = 0x87;
    chip->registers[CANSTAT] = CONFIGURATION;
    enter_mode(chip, CONFIGURATION);
}

static bool wants_to_send(const struct chip *chip)
{
    return mode_of(chip) == NORMAL && (chip->registers[TXB0CTRL] & TXREQ) &&
           chip->error_count < BUS_OFF_COUNT;
}

/* Follows every change: starts the next attempt to send, and drives the interrupt pin. */
static void settle(struct chip *chip)
{
    const u8 *r = chip->registers;
    const bool interrupting = r[CANINTE] & r[CANINTF];
    /* An error-passive sender does not count a missing acknowledgement, so retries show nothing. */
    const bool futile = !chip->acknowledged && chip->error_count >= PASSIVE_COUNT;

    if (wants_to_send(chip) && !chip->sending && !futile) {
        const unsigned data_bits = r[TXB0DLC] & RTR ? 0 : 8 * min(r[TXB0DLC] & 0x0F, 8);

        chip->sending = true;
        hrtimer_start(&chip->frame_end,
                      time_of_bits(chip, (r[TXB0SIDL] & EXIDE ? 67 : 47) + data_bits),
                      HRTIMER_MODE_REL);
    }
    if (interrupting && !chip->interrupting) {
        generic_handle_irq_safe(chip->irq);
    }
    chip->interrupting = interrupting;
}

static enum hrtimer_restart end_frame(struct hrtimer *timer)
{
    struct chip *chip = container_of(timer, struct chip, frame_end);
    u8 *r = chip->registers;
    unsigned long flags;

    spin_lock_irqsave(&chip->lock, flags);
    chip->sending = false;
    if (wants_to_send(chip) && chip->acknowledged) {
        struct sent_frame frame = {ktime_get_ns()};

        memcpy(frame.bytes, &r[TXB0SIDH], FRAME_BYTES);
        chip->wire_overflowed |= !kfifo_put(&chip->wire, frame);
        r[TXB0CTRL] &= ~TXREQ;
        r[CANINTF] |= TX0IF;
        count_errors(chip, chip->error_count - (chip->error_count > chip->min_error_count));
    } else if (wants_to_send(chip)) {
        r[CANINTF] |= MERRF;
        count_errors(chip, chip->error_count + (chip->error_count < PASSIVE_COUNT ? 8 : 0));
    }
    settle(chip);
    spin_unlock_irqrestore(&chip->lock, flags);
    return HRTIMER_NORESTART;
}

static enum hrtimer_restart recover(struct hrtimer *timer)
{
    struct chip *chip = container_of(timer, struct chip, recovery);
    unsigned long flags;

    spin_lock_irqsave(&chip->lock, flags);
    if (chip->recovering && !chip->held_off && mode_of(chip) == NORMAL) {
        chip->min_error_count = 0;
        count_errors(chip, 0);
        settle(chip);
    }
    chip->recovering = false;
    spin_unlock_irqrestore(&chip->lock, flags);
    return HRTIMER_NORESTART;
}

static void begin_recovery(struct chip *chip)
{
    if ((chip->registers[EFLG] & TXBO) && !chip->recovering) {
        chip->recovering = true;
        hrtimer_start(&chip->recovery, time_of_bits(chip, 128 * 11), HRTIMER_MODE_REL);
    }
}

static u8 read_register(struct chip *chip, u8 address)
{
    address %= REGISTER_COUNT;
    /*
     * The chip leaves bus-off by itself after 128 times 11 idle bits. They count from the driver's
     * first look, or an emulated processor could miss what a real one has ample time to see.
     */
    if (address == EFLG) {
        begin_recovery(chip);
    }
    return chip->registers[address];
}

static u8 writable_bits(const struct chip *chip, u8 address)
{
    switch (address) {
    case CANSTAT:
    case TEC:
    case REC:
        return 0;
    case CNF1:
    case CNF2:
    case CNF3:
        return mode_of(chip) == CONFIGURATION ? 0xFF : 0;
    case EFLG:
        return RX0OVR | RX1OVR;
    default:
        return 0xFF;
    }
}

static void write_register(struct chip *chip, u8 address, u8 mask, u8 value)
{
    u8 *r = chip->registers;

    address %= REGISTER_COUNT;
    mask &= writable_bits(chip, address);
    r[address] = (r[address] & ~mask) | (value & mask);
    if (mode_of(chip) == SLEEP) {
        if (r[CANINTE] & r[CANINTF] & WAKIF) {
            enter_mode(chip, LISTEN_ONLY);
        }
    } else if (address == CANCTRL) {
        enter_mode(chip, r[CANCTRL] & MODE_MASK);
    }
}

static int run_instruction(struct chip *chip, const u8 *in, u8 *out, unsigned length)
{
    unsigned i;

    switch (in[0]) {
    case SPI_RESET:
        reset(chip);
        return 0;
    case SPI_READ:
        for (i = 2; i < length; i++) {
            out[i] = read_register(chip, in[1] + i - 2);
        }
        return 0;
    case SPI_WRITE:
        for (i = 2; i < length; i++) {
            write_register(chip, in[1] + i - 2, 0xFF, in[i]);
        }
        return 0;
    case SPI_BIT_MODIFY:
        if (length == 4) {
            write_register(chip, in[1], in[2], in[3]);
        }
        return 0;
    case SPI_LOAD_TXB0:
        for (i = 1; i < length; i++) {
            write_register(chip, TXB0SIDH + i - 1, 0xFF, in[i]);
        }
        return 0;
    case SPI_SEND_TXB0:
        chip->registers[TXB0CTRL] |= TXREQ;
        return 0;
    case SPI_READ_RXB0:
    case SPI_READ_RXB1:
        for (i = 1; i < length; i++) {
            out[i] = read_register(chip, (in[0] == SPI_READ_RXB0 ? RXB0SIDH : RXB1SIDH) + i - 1);
        }
        chip->registers[CANINTF] &= in[0] == SPI_READ_RXB0 ? ~RX0IF : ~RX1IF;
        return 0;
    default:
        return -EOPNOTSUPP;
    }
}

int chip_transfer(struct chip *chip, const u8 *in, u8 *out, unsigned length)
{
    u8 discarded[2 + FRAME_BYTES];
    int result;

    if (length > sizeof discarded) {
        return -EINVAL;
    }
    spin_lock_irq(&chip->lock);
    result = run_instruction(chip, in, out ?: discarded, length);
    settle(chip);
    spin_unlock_irq(&chip->lock);
    wake_up(&chip->spi_activity);
    return result;
}

static void take_frame(struct chip *chip, const u8 *frame)
{
    u8 *r = chip->registers;
    const bool rolls_over = r[RXB0CTRL] & BUKT;

    if ((mode_of(chip) != NORMAL && mode_of(chip) != LISTEN_ONLY) || (r[EFLG] & TXBO)) {
        return;
    }
    if (!(r[CANINTF] & RX0IF)) {
        memcpy(&r[RXB0SIDH], frame, FRAME_BYTES);
        r[CANINTF] |= RX0IF;
    } else if (rolls_over && !(r[CANINTF] & RX1IF)) {
        memcpy(&r[RXB1SIDH], frame, FRAME_BYTES);
        r[CANINTF] |= RX1IF;
    } else {
        r[EFLG] |= rolls_over ? RX1OVR : RX0OVR;
        r[CANINTF] |= ERRIF;
    }
}

void chip_receive(struct chip *chip, const u8 frame[FRAME_BYTES])
{
    /* An emulated processor gets longer to empty the buffer than a real bus would give it. */
    wait_event_timeout(chip->spi_activity, !(READ_ONCE(chip->registers[CANINTF]) & RX0IF), HZ / 2);
    spin_lock_irq(&chip->lock);
    take_frame(chip, frame);
    settle(chip);
    spin_unlock_irq(&chip->lock);
}

ssize_t chip_read_wire(struct chip *chip, char __user *bytes, size_t size)
{
    unsigned copied;
    int result;

    if (READ_ONCE(chip->wire_overflowed)) {
        return -EOVERFLOW;
    }
    result = kfifo_to_user(&chip->wire, bytes, size, &copied);
    return result < 0 ? result : (ssize_t)copied;
}

void chip_set_acknowledged(struct chip *chip, bool acknowledged)
{
    spin_lock_irq(&chip->lock);
    chip->acknowledged = acknowledged;
    settle(chip);
    spin_unlock_irq(&chip->lock);
}

void chip_set_error_count(struct chip *chip, unsigned count)
{
    spin_lock_irq(&chip->lock);
    if (mode_of(chip) == NORMAL && chip->error_count < BUS_OFF_COUNT) {
        chip->min_error_count = count;
        count_errors(chip, count);
    }
    settle(chip);
    spin_unlock_irq(&chip->lock);
}

void chip_hold_bus_off(struct chip *chip, bool held)
{
    spin_lock_irq(&chip->lock);
    chip->held_off = held;
    begin_recovery(chip);
    settle(chip);
    spin_unlock_irq(&chip->lock);
}

unsigned chip_starts(const struct chip *chip)
{
    return READ_ONCE(chip->starts);
}

void chip_reset(struct chip *chip)
{
    spin_lock_irq(&chip->lock);
    reset(chip);
    spin_unlock_irq(&chip->lock);
}

struct chip *chip_new(int irq)
{
    struct chip *chip = kvzalloc(sizeof *chip, GFP_KERNEL);

    if (!chip) {
        return NULL;
    }
    chip->irq = irq;
    spin_lock_init(&chip->lock);
    init_waitqueue_head(&chip->spi_activity);
    INIT_KFIFO(chip->wire);
    hrtimer_init(&chip->frame_end, CLOCK_MONOTONIC, HRTIMER_MODE_REL);
    chip->frame_end.function = end_frame;
    hrtimer_init(&chip->recovery, CLOCK_MONOTONIC, HRTIMER_MODE_REL);
    chip->recovery.function = recover;
    chip->acknowledged = true;
    reset(chip);
    return chip;
}

void chip_free(struct chip *chip)
{
    hrtimer_cancel(&chip->frame_end);
    hrtimer_cancel(&chip->recovery);
    kvfree(chip);
}
