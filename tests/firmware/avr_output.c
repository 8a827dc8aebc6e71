#include "output.h"

#include <avr/io.h>
#include <avr_mcu_section.h>

AVR_MCU(16000000, "atmega1284p");
AVR_MCU_SIMAVR_CONSOLE(&GPIOR0);

void output_line(const char *line)
{
    while (*line != '\0') {
        GPIOR0 = (uint8_t)*line++;
    }
    GPIOR0 = '\r';
}

/* simavr stops when the processor sleeps with its interrupts off. */
void output_end(void)
{
    __asm__ volatile("cli\n sleep");
}
