/* Why the processor has started. The bootloader reads the same bits, so their meaning is fixed. */
#include "port.h"

#include <xc.h>

#define FAULT_RESETS 0xC210U /* in RCON: TRAPR, IOPUWR, CM and WDTO */
#define RESET_PIN 0x0080U
#define RESET_INSTRUCTION 0x0040U
#define POWER_LOSSES 0x0003U
#define POWER_ON 0x0001U /* of those; a brown-out sets only the other */
/* IDLE, which outlasts a reset but not a power loss. Idling sets it too, so that clears it again.
 */
#define ON_PURPOSE 0x0004U
#define CAUSES (FAULT_RESETS | RESET_PIN | RESET_INSTRUCTION | POWER_LOSSES | ON_PURPOSE)

uint16_t reset_flags(void)
{
    return RCON & CAUSES;
}

void reset_set_flags(uint16_t flags)
{
    RCON = (uint16_t)((RCON & ~CAUSES) | flags);
}

enum reset_cause reset_cause_of(uint16_t flags)
{
    if (flags & POWER_LOSSES) {
        return flags & POWER_ON ? RESET_BY_POWER : RESET_BY_BROWN_OUT;
    }
    if (flags == (RESET_INSTRUCTION | ON_PURPOSE)) {
        return RESET_ON_PURPOSE;
    }
    return flags & (FAULT_RESETS | RESET_INSTRUCTION) ? RESET_BY_CRASH : RESET_BY_PIN;
}

void reset_on_purpose(void)
{
    reset_set_flags(ON_PURPOSE);
    __asm__("reset");
}
