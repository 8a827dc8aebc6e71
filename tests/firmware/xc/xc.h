/*
 * Stands in for Microchip's xc.h, with only the names that the port uses. Each name is in the
 * chip's linker script, and each field is where its siblings' headers have it. Under XC16 they are
 * plain registers. On the host, chip_model.c watches the ones that have effects. Like the real one,
 * it includes only stdint.h, and it takes its own helpers back at the end.
 */
#ifndef TESTS_XC_H
#define TESTS_XC_H

#include <stdint.h>

/* clang-format off */
#define EACH_REGISTER(X) \
    X(LATA) X(LATB) X(LATC) X(TRISA) X(TRISB) X(TRISC) X(PORTB) X(ANSELA) X(ANSELB) X(ANSELC) \
    X(OSCCON) X(CLKDIV) X(PLLFBD) X(RCON) X(RPINR18) X(RPINR26) X(RPOR4) X(RPOR6) \
    X(T1CON) X(TMR1) X(PR1) X(IFS0) X(IEC0) X(U1MODE) X(U1STA) X(U1BRG) X(U1TXREG) \
    X(AD1CON1) X(AD1CON2) X(AD1CON3) X(AD1CON4) X(AD1CHS0) X(ADC1BUF0) \
    X(I2C1CON) X(I2C1STAT) X(I2C1TRN) X(I2C1RCV) X(I2C1BRG) \
    X(I2C2CON) X(I2C2STAT) X(I2C2TRN) X(I2C2RCV) X(I2C2BRG) \
    X(C1CTRL1) X(C1CFG1) X(C1CFG2) X(C1FCTRL) X(C1FIFO) X(C1FEN1) X(C1FMSKSEL1) X(C1BUFPNT1) \
    X(C1RXM0SID) X(C1RXM0EID) X(C1RXF0SID) X(C1RXF0EID) X(C1TR01CON) X(C1TXD) X(C1RXD) \
    X(C1RXFUL1) X(C1RXFUL2) X(C1RXOVF1) X(C1RXOVF2) \
    X(DMA0CON) X(DMA0REQ) X(DMA0CNT) X(DMA0PAD) X(DMA0STAL) X(DMA0STAH) \
    X(DMA1CON) X(DMA1REQ) X(DMA1CNT) X(DMA1PAD) X(DMA1STAL) X(DMA1STAH) \
    X(DMA2CON) X(DMA3CON) X(MSTRPR) X(SR) X(CORCON) X(DISICNT) X(OSCTUN) X(IPC0) \
    X(INTCON1) X(INTCON2) X(INTCON3) X(INTCON4) X(IEC1) X(IEC2) X(IEC3) X(IEC4) X(IEC8) X(IEC9) \
    X(PMD1) X(PMD2) X(PMD3) X(PMD4) X(PMD7) X(RPOR0) X(RPOR1) X(RPOR2) X(RPOR3) X(RPOR5) \
    X(ODCA) X(ODCB) X(ODCC) X(CNPUA) X(CNPUB) X(CNPUC) X(CNPDA) X(CNPDB) X(CNPDC) \
    X(I2C1ADD) X(I2C1MSK) X(I2C2ADD) X(I2C2MSK) \
    X(C1CTRL2) X(C1INTE) X(C1INTF) X(C1TR23CON) X(C1TR45CON) X(C1TR67CON) \
    X(U1RXREG) X(IPC2) X(IPC3) X(SPI1STAT) X(SPI1CON1) X(SPI1CON2) X(SPI1BUF) \
    X(TBLPAG) X(NVMCON) X(NVMADR) X(NVMADRU)

#define DECLARE_REGISTER(name) extern volatile uint16_t name;
EACH_REGISTER(DECLARE_REGISTER)

#define BITS(name, fields) struct __attribute__((may_alias)) name##_bits { __extension__ uint16_t fields; }
#define AND ,
BITS(LATA, : 3 AND LATA3 : 1 AND : 3 AND LATA7 : 1);
BITS(LATC, : 4 AND LATC4 : 1);
BITS(TRISA, : 3 AND TRISA3 : 1 AND : 4 AND TRISA8 : 1);
BITS(TRISB, : 4 AND TRISB4 : 1 AND : 3 AND TRISB8 : 1 AND TRISB9 : 1);
BITS(RCON, : 2 AND IDLE : 1);
BITS(RPINR18, U1RXR : 7);
BITS(RPINR26, C1RXR : 7);
BITS(RPOR4, : 8 AND RP43R : 6);
BITS(RPOR6, RP56R : 6);
BITS(IFS0, : 3 AND T1IF : 1 AND : 7 AND U1RXIF : 1 AND U1TXIF : 1);
BITS(IEC0, : 3 AND T1IE : 1 AND : 7 AND U1RXIE : 1 AND U1TXIE : 1);
BITS(IPC0, : 12 AND T1IP : 3);
BITS(IPC2, : 12 AND U1RXIP : 3);
BITS(IPC3, U1TXIP : 3);
BITS(U1STA, : 1 AND OERR : 1);
BITS(INTCON2, : 15 AND GIE : 1);
BITS(SR, : 5 AND IPL : 3);
BITS(CORCON, : 3 AND IPL3 : 1);
/* clang-format on */

#define LATAbits (*(volatile struct LATA_bits *)&LATA)
#define TRISAbits (*(volatile struct TRISA_bits *)&TRISA)
#define TRISBbits (*(volatile struct TRISB_bits *)&TRISB)
#define RCONbits (*(volatile struct RCON_bits *)&RCON)
#define RPINR18bits (*(volatile struct RPINR18_bits *)&RPINR18)
#define RPINR26bits (*(volatile struct RPINR26_bits *)&RPINR26)
#define RPOR4bits (*(volatile struct RPOR4_bits *)&RPOR4)
#define RPOR6bits (*(volatile struct RPOR6_bits *)&RPOR6)
#define IFS0bits (*(volatile struct IFS0_bits *)&IFS0)
#define IEC0bits (*(volatile struct IEC0_bits *)&IEC0)
#define IPC0bits (*(volatile struct IPC0_bits *)&IPC0)
#define IPC2bits (*(volatile struct IPC2_bits *)&IPC2)
#define IPC3bits (*(volatile struct IPC3_bits *)&IPC3)
#define LATCbits (*(volatile struct LATC_bits *)&LATC)
#define U1STAbits (*(volatile struct U1STA_bits *)&U1STA)
#define INTCON2bits (*(volatile struct INTCON2_bits *)&INTCON2)
#define SRbits (*(volatile struct SR_bits *)&SR)
#define CORCONbits (*(volatile struct CORCON_bits *)&CORCON)

#ifdef __C30__
#define Nop() __builtin_nop()
#define ClrWdt() __asm__ volatile("clrwdt")
#define Idle() __asm__ volatile("pwrsav #1")
#else

/** Lets the model see the last write, and checks that @p reg may be touched now. */
volatile uint16_t *model_access(volatile uint16_t *reg);
void model_instruction(const char *name);
void model_write_osccon(unsigned shift, uint8_t value);
uint32_t model_read_table(uint16_t address);
void model_write_latch(uint16_t address, uint32_t mask, uint32_t value);
void model_start_flash_operation(void);

#ifndef MODEL_ITSELF
#define LATA (*model_access(&LATA))
#define LATB (*model_access(&LATB))
#define LATC (*model_access(&LATC))
#define TRISA (*model_access(&TRISA))
#define TRISB (*model_access(&TRISB))
#define TRISC (*model_access(&TRISC))
#define PORTB (*model_access(&PORTB))
#define ODCB (*model_access(&ODCB))
#define CNPUB (*model_access(&CNPUB))
#define SR (*model_access(&SR))
#define CLKDIV (*model_access(&CLKDIV))
#define PLLFBD (*model_access(&PLLFBD))
#define AD1CON3 (*model_access(&AD1CON3))
#define RPOR0 (*model_access(&RPOR0))
#define RPOR1 (*model_access(&RPOR1))
#define RPOR2 (*model_access(&RPOR2))
#define RPOR3 (*model_access(&RPOR3))
#define RPOR5 (*model_access(&RPOR5))
#define RPINR18 (*model_access(&RPINR18))
#define RPINR26 (*model_access(&RPINR26))
#define RPOR4 (*model_access(&RPOR4))
#define RPOR6 (*model_access(&RPOR6))
#define U1STA (*model_access(&U1STA))
#define U1RXREG (*model_access(&U1RXREG))
#define SPI1STAT (*model_access(&SPI1STAT))
#define SPI1CON1 (*model_access(&SPI1CON1))
#define SPI1BUF (*model_access(&SPI1BUF))
#define C1CFG1 (*model_access(&C1CFG1))
#define C1CFG2 (*model_access(&C1CFG2))
#define C1FCTRL (*model_access(&C1FCTRL))
#define C1FIFO (*model_access(&C1FIFO))
#define C1BUFPNT1 (*model_access(&C1BUFPNT1))
#define C1RXM0SID (*model_access(&C1RXM0SID))
#define C1RXM0EID (*model_access(&C1RXM0EID))
#define C1RXF0SID (*model_access(&C1RXF0SID))
#define C1RXF0EID (*model_access(&C1RXF0EID))
#define C1TR01CON (*model_access(&C1TR01CON))
#define C1TR23CON (*model_access(&C1TR23CON))
#define C1TR45CON (*model_access(&C1TR45CON))
#define C1TR67CON (*model_access(&C1TR67CON))
#define C1RXFUL1 (*model_access(&C1RXFUL1))
#define C1RXFUL2 (*model_access(&C1RXFUL2))

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl*): they are the compiler's own names */
#define __builtin_write_OSCCONH(value) model_write_osccon(8, value)
#define __builtin_write_OSCCONL(value) model_write_osccon(0, value)
#define __builtin_tblrdl(address) ((uint16_t)model_read_table(address))
#define __builtin_tblrdh(address) ((uint16_t)(model_read_table(address) >> 16))
#define __builtin_tblwtl(address, value) model_write_latch(address, 0x00FFFF, value)
#define __builtin_tblwth(address, value) \
    model_write_latch(address, 0xFF0000, (uint32_t)(value) << 16)
#define __builtin_write_NVM() model_start_flash_operation()
#define __asm__(instruction) model_instruction(instruction)
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl*) */
#define Nop() model_instruction("nop")
#define ClrWdt() model_instruction("clrwdt")
#define Idle() model_instruction("pwrsav #1")
#define interrupt used
#define no_auto_psv used
#define persistent used
#endif
#endif

#undef DECLARE_REGISTER
#undef BITS
#undef AND
#ifndef MODEL_ITSELF
#undef EACH_REGISTER
#endif

#endif
