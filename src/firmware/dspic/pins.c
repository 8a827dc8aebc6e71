/*
 * RB14 MELTS THE FUSE IF IT GOES HIGH.
 * It stays an input with its latch at 0 and no pull-up, so that it would take two bad writes.
 * After pins_start(), port B is changed only one named bit at a time.
 */
#include "port.h"

#include <xc.h>

#define DIVIDERS_A 0x0004U
#define LATCH_A 0x0008U
#define PRECHARGE_A 0x0080U
#define BUTTON_B 0x0080U
#define PRESENCE_B 0x2000U
#define LIGHTS_C 0x0020U
#define MONITOR_BOOT_C 0x0040U

#define CAN_RX_PIN 42
#define UART_RX_PIN 55
#define CAN_TX_FUNCTION 14
#define UART_TX_FUNCTION 1

void pins_select(void)
{
    __builtin_write_OSCCONL(0);
    RPOR0 = 0;
    RPOR1 = 0;
    RPOR2 = 0;
    RPOR3 = 0;
    RPOR4 = 0;
    RPOR5 = 0;
    RPOR6 = 0;
    RPINR26bits.C1RXR = CAN_RX_PIN;
    RPOR4bits.RP43R = CAN_TX_FUNCTION;
    RPINR18bits.U1RXR = UART_RX_PIN;
    RPOR6bits.RP56R = UART_TX_FUNCTION;
    __builtin_write_OSCCONL(PIN_SELECT_LOCK);
}

/* Each latch comes before its direction, so that no pin is ever driven to the wrong level. */
void pins_start(void)
{
    LATA = LATCH_A;
    ODCA = 0;
    TRISA = 0x0303;
    CNPUB = 0;
    LATB = 0x8800; /* CAN recessive, the transceiver on, the debug light off */
    TRISB = 0x67FF;
    ODCB = 0;
    LATC = 0x0310; /* the flash not selected, the UART idle, the debug light off */
    TRISC = 0x00C7;
    ODCC = 0;
    CNPUA = 0x0200; /* the flash chip's output floats when it is deselected or dead */
    CNPUC = 0x0080; /* with no adapter, the UART would receive noise */
    CNPDA = 0;
    CNPDB = 0;
    CNPDC = 0;
    ANSELA = 0x0003;
    ANSELB = 0x000D;
    ANSELC = 0x0007;
}

static uint16_t with_bits(uint16_t word, uint16_t bits, bool on)
{
    return (uint16_t)(on ? word | bits : word & ~bits);
}

void pins_set(void *unused, enum board_output output, bool on)
{
    (void)unused;
    switch (output) {
    case BOARD_POWER_LATCH:
        LATA = with_bits(LATA, LATCH_A, on);
        break;
    case BOARD_PRECHARGE:
        LATA = with_bits(LATA, PRECHARGE_A, on);
        break;
    case BOARD_DIVIDERS:
        LATA = with_bits(LATA, DIVIDERS_A, on);
        break;
    case BOARD_MONITOR_BOOT: /* it shares a thermistor's wire, so it is high or it floats */
        LATC |= MONITOR_BOOT_C;
        TRISC = with_bits(TRISC, MONITOR_BOOT_C, !on);
        break;
    case BOARD_LIGHTS:
        LATC = with_bits(LATC, LIGHTS_C, on);
        break;
    default:
        break;
    }
}

bool pins_read(void *unused, enum board_input input)
{
    (void)unused;
    return !(PORTB & (input == BOARD_BUTTON_DOWN ? BUTTON_B : PRESENCE_B));
}
