/* SPI1, on its fixed pins, to the IS25LP128. */
#include "port.h"

#include <stddef.h>
#include <xc.h>

#define MODE_0_MASTER_AT_AN_EIGHTH 0x013AU /* of the processor's clock: 5 MHz at the most */
#define ON 0x8000U
#define RECEIVED 0x0001U
#define MAX_POLLS 100U  /* a byte takes 64 cycles */
#define NO_ANSWER 0xFFU /* as from a missing chip */

void spi_start(void)
{
    SPI1STAT = 0;
    SPI1CON1 = MODE_0_MASTER_AT_AN_EIGHTH;
    SPI1CON2 = 0;
    SPI1STAT = ON;
    (void)SPI1BUF;
}

static void select_chip(void *unused, bool selected)
{
    (void)unused;
    LATCbits.LATC4 = !selected;
}

static uint8_t exchange(void *unused, uint8_t byte)
{
    (void)unused;
    SPI1BUF = byte;
    for (uint16_t polls = 0; polls < MAX_POLLS; polls++) {
        if (SPI1STAT & RECEIVED) {
            return (uint8_t)SPI1BUF;
        }
    }
    spi_start();
    return NO_ANSWER;
}

const struct spi_bus log_spi = {NULL, select_chip, exchange};
