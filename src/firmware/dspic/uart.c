/* The UART: 115200 8N1. Its own buffers hold 0.35 ms of bytes, so interrupts serve it. */
#include "port.h"

#include <xc.h>

#define ON_AT_HIGH_SPEED 0x8008U
#define TRANSMITTER_ON 0x0400U
#define TX_FULL 0x0200U
#define ALL_SENT 0x0100U
#define FRAMING_ERROR 0x0004U
#define RECEIVED 0x0001U
#define ONE_BIT_US 10U
#define PRIORITY 5     /* above the tick's */
#define IN_BYTES 512U  /* 44 ms of them; a power of two */
#define OUT_BYTES 256U /* 22 ms; likewise */
#define DRAINING_US 30000U

/* Each side writes only its own counter, and each is one word, so nothing needs a lock. */
static volatile uint8_t in[IN_BYTES];
static volatile uint16_t arrived;
static volatile uint16_t taken;
static volatile uint8_t out[OUT_BYTES];
static volatile uint16_t queued;
static volatile uint16_t sent;

void uart_start(const struct timing *timing)
{
    arrived = taken = queued = sent = 0;
    U1MODE = 0; /* empties its buffers */
    U1BRG = timing->uart_divisor;
    U1MODE = ON_AT_HIGH_SPEED;
    U1STA = TRANSMITTER_ON; /* and an interrupt for each byte, either way */
    clock_pause_us(ONE_BIT_US);
    IPC2bits.U1RXIP = PRIORITY;
    IPC3bits.U1TXIP = PRIORITY;
    IFS0bits.U1RXIF = 1; /* it may have overrun already */
    IFS0bits.U1TXIF = 0;
    IEC0bits.U1RXIE = 1;
    IEC0bits.U1TXIE = 1;
}

HANDLER(_U1RXInterrupt) /* NOLINT(bugprone-reserved-identifier,cert-dcl*): the linker's name */
{
    IFS0bits.U1RXIF = 0;
    while (U1STA & RECEIVED) {
        const bool whole = !(U1STA & FRAMING_ERROR);
        const uint8_t byte = (uint8_t)U1RXREG;

        if (whole && (uint16_t)(arrived - taken) < IN_BYTES) {
            in[arrived % IN_BYTES] = byte;
            arrived++;
        }
    }
    if (U1STAbits.OERR) { /* as after an erase; nothing is received until this is cleared */
        U1STAbits.OERR = 0;
    }
}

HANDLER(_U1TXInterrupt) /* NOLINT(bugprone-reserved-identifier,cert-dcl*): the linker's name */
{
    IFS0bits.U1TXIF = 0;
    while (sent != queued && !(U1STA & TX_FULL)) {
        U1TXREG = out[sent % OUT_BYTES];
        sent++;
    }
}

bool uart_print(void *unused, char character)
{
    (void)unused;
    if ((uint16_t)(queued - sent) == OUT_BYTES) {
        return false;
    }
    out[queued % OUT_BYTES] = (uint8_t)character;
    queued++;
    IFS0bits.U1TXIF = 1;
    return true;
}

bool uart_read_byte(void *unused, uint8_t *byte)
{
    (void)unused;
    if (taken == arrived) {
        return false;
    }
    *byte = in[taken % IN_BYTES];
    taken++;
    return true;
}

void uart_drain(void)
{
    if (clock_await(&sent, UINT16_MAX, queued, DRAINING_US)) {
        clock_await(&U1STA, ALL_SENT, ALL_SENT, DRAINING_US);
    }
}
