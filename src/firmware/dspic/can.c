/* The ECAN module. One transmit buffer keeps the order; a FIFO receives every extended frame. */
#include "port.h"
#include "portable/core/bytes.h"

#include <string.h>
#include <xc.h>

#define BUFFERS 32U
#define WORDS 8U
#define QUEUE_FRAMES 32U /* a power of two */
#define STALE_MS 100U
#define MODE_LIMIT_US 5000U

#define NORMAL 0U
#define CONFIGURING 4U
#define REQUEST_SHIFT 8
#define MODE_SHIFT 5
#define ABORT_ALL 0x1000U
#define FILTER_WINDOW 0x0001U
#define FIFO_FROM_8_OF_32 0xC008U
#define EXTENDED_ONLY 0x0008U
#define TO_THE_FIFO 0x000FU
#define TRANSMITTER 0x0080U
#define SENDING 0x0008U
#define DMA_ON 0x8000U

#define EXTENDED_BITS 0x0003U /* SRR and IDE */
#define IDE 0x0001U
#define RTR 0x0200U

static volatile uint16_t buffers[BUFFERS][WORDS] __attribute__((aligned(BUFFERS * WORDS * 2)));

/* Each side writes only its own counters, and each is one word, so nothing needs a lock. */
static volatile uint16_t queue[QUEUE_FRAMES][WORDS - 1];
static volatile uint16_t queued;
static volatile uint16_t taken;
static volatile uint16_t lost_in_interrupt;
static uint16_t lost_in_main;
static uint16_t stalled_ms;
static bool running;

static bool enter_mode(uint16_t mode)
{
    C1CTRL1 = (uint16_t)(mode << REQUEST_SHIFT);
    return clock_await(&C1CTRL1, 7U << MODE_SHIFT, (uint16_t)(mode << MODE_SHIFT), MODE_LIMIT_US);
}

static uint16_t address_of(const volatile void *place)
{
    return (uint16_t)(size_t)place;
}

static void set_filter(void)
{
    C1FEN1 = 0;
    C1CTRL1 |= FILTER_WINDOW;
    C1RXM0SID = EXTENDED_ONLY;
    C1RXM0EID = 0;
    C1RXF0SID = EXTENDED_ONLY;
    C1RXF0EID = 0;
    C1FMSKSEL1 = 0;
    C1BUFPNT1 = TO_THE_FIFO;
    C1FEN1 = 1;
    C1CTRL1 &= (uint16_t)~FILTER_WINDOW;
}

static void start_dma(void)
{
    DMA0CON = 0x2020; /* to the peripheral, which chooses the address */
    DMA0REQ = 0x46;
    DMA0CNT = WORDS - 1;
    DMA0PAD = address_of(&C1TXD);
    DMA0STAL = address_of(buffers);
    DMA0STAH = 0;
    DMA0CON |= DMA_ON;

    DMA1CON = 0x0020;
    DMA1REQ = 0x22;
    DMA1CNT = WORDS - 1;
    DMA1PAD = address_of(&C1RXD);
    DMA1STAL = address_of(buffers);
    DMA1STAH = 0;
    DMA1CON |= DMA_ON;
}

void can_stop(void)
{
    queued = taken = lost_in_interrupt = lost_in_main = stalled_ms = 0;
    running = false;
    C1CTRL1 = ABORT_ALL | CONFIGURING << REQUEST_SHIFT;
}

void can_start(const struct timing *timing)
{
    running = enter_mode(CONFIGURING);
    if (!running) {
        return;
    }
    C1CTRL2 = 0; /* no filtering by data bytes */
    C1INTE = 0;
    C1INTF = 0;
    C1CFG1 = timing->can_quantum;
    C1CFG2 = timing->can_segments;
    C1FCTRL = FIFO_FROM_8_OF_32;
    set_filter();
    C1TR01CON = TRANSMITTER;
    C1TR23CON = 0;
    C1TR45CON = 0;
    C1TR67CON = 0;
    C1RXFUL1 = 0;
    C1RXFUL2 = 0;
    C1RXOVF1 = 0;
    C1RXOVF2 = 0;
    start_dma();
    /*
     * The module waits for an idle bus. If that takes longer, it still enters the mode by itself.
     */
    enter_mode(NORMAL);
}

bool can_send(void *unused, const struct boosted_frame *frame)
{
    volatile uint16_t *words = queue[queued % QUEUE_FRAMES];
    uint8_t data[BOOSTED_CLASSIC_MAX_LEN] = {0};

    (void)unused;
    if (!running || (uint16_t)(queued - taken) == QUEUE_FRAMES ||
        frame->flags != BOOSTED_FRAME_EXTENDED || frame->len > sizeof data) {
        lost_in_main++;
        return false;
    }
    memcpy(data, frame->data, frame->len);
    words[0] = (uint16_t)((frame->id >> 18 & 0x7FF) << 2 | EXTENDED_BITS);
    words[1] = (uint16_t)(frame->id >> 6 & 0xFFF);
    words[2] = (uint16_t)((frame->id & 0x3F) << 10 | frame->len);
    for (size_t i = 0; i < sizeof data; i += 2) {
        words[3 + i / 2] = (uint16_t)load_le(&data[i], 2);
    }
    queued++;
    return true;
}

void can_tick(void)
{
    if (!running) {
        return;
    }
    if (C1TR01CON & SENDING) {
        /* Nobody acknowledges. An ESC that starts later must not be given stale frames. */
        if (++stalled_ms >= STALE_MS) {
            C1TR01CON = TRANSMITTER;
            lost_in_interrupt = (uint16_t)(lost_in_interrupt + 1U + (uint16_t)(queued - taken));
            taken = queued;
            stalled_ms = 0;
        }
    } else if (taken != queued) {
        for (uint8_t word = 0; word < WORDS - 1; word++) {
            buffers[0][word] = queue[taken % QUEUE_FRAMES][word];
        }
        taken++;
        stalled_ms = 0;
        C1TR01CON = TRANSMITTER | SENDING;
    }
}

static void unpack(const volatile uint16_t *words, struct boosted_frame *frame)
{
    const uint16_t code = words[2] & 0x0FU;

    frame->id = (uint32_t)(words[0] >> 2 & 0x7FFU) << 18 | (uint32_t)(words[1] & 0xFFFU) << 6 |
                (uint32_t)(words[2] >> 10);
    frame->flags = (uint8_t)((words[0] & IDE ? BOOSTED_FRAME_EXTENDED : 0) |
                             (words[2] & RTR ? BOOSTED_FRAME_REMOTE : 0));
    frame->len = (uint8_t)(code < BOOSTED_CLASSIC_MAX_LEN ? code : BOOSTED_CLASSIC_MAX_LEN);
    for (size_t i = 0; i < BOOSTED_CLASSIC_MAX_LEN; i += 2) {
        store_le(&frame->data[i], words[3 + i / 2], 2);
    }
}

bool can_receive(void *unused, struct boosted_frame *frame)
{
    const uint16_t next = C1FIFO % BUFFERS;
    const uint16_t bit = (uint16_t)(1U << next % 16);
    volatile uint16_t *full = next < 16 ? &C1RXFUL1 : &C1RXFUL2;
    volatile uint16_t *overrun = next < 16 ? &C1RXOVF1 : &C1RXOVF2;

    (void)unused;
    if (!running || !(*full & bit)) {
        return false;
    }
    unpack(buffers[next], frame);
    /* These bits can only be cleared, so writing ones leaves the other buffers alone. */
    if (*overrun & bit) {
        *overrun = (uint16_t)~bit;
        lost_in_main++;
    }
    *full = (uint16_t)~bit;
    return true;
}

uint16_t can_lost_frames(void *unused)
{
    (void)unused;
    return (uint16_t)(lost_in_main + lost_in_interrupt);
}
