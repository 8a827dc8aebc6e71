/* Resets interrupts, DMA and module clocks, since a warm reset may leave them in any state. */
#include "port.h"

#include <xc.h>

#define DMA_BEFORE_CPU 0x0020U

static void disable_interrupts(void)
{
    INTCON2 = 0;
    IEC0 = 0;
    IEC1 = 0;
    IEC2 = 0;
    IEC3 = 0;
    IEC4 = 0;
    IEC8 = 0;
    IEC9 = 0;
    INTCON3 = 0;
    INTCON4 = 0;
    INTCON1 = 0; /* before SR, whose priority is read-only while NSTDIS is set */
    SRbits.IPL = 0;
    CORCONbits.IPL3 = 0;
    DISICNT = 0;
}

/* Only the modules that the port uses get a clock. The others then release their pins too. */
static void gate_module_clocks(void)
{
    PMD1 = 0xF050; /* timers 2 to 5, UART 2, SPI 2 */
    PMD2 = 0x0F0F; /* input capture, output compare */
    PMD3 = 0x0480; /* comparators, CRC */
    PMD4 = 0x000C; /* reference clock, CTMU */
    PMD7 = 0x0008; /* trigger generator */
    Nop();         /* a module takes a cycle to wake */
}

static void stop_dma(void)
{
    DMA0CON = 0;
    DMA1CON = 0;
    DMA2CON = 0;
    DMA3CON = 0;
    MSTRPR = DMA_BEFORE_CPU;
}

void core_start(void)
{
    disable_interrupts();
    gate_module_clocks();
    stop_dma();
}
