/*
 * A trap turns precharge off, since its resistor could overheat, and resets at once. The FETs stay
 * as they are, since opening them could throw a rider: the monitor chip's own trips still guard
 * them, and the manager is back within milliseconds. After three crashes in a minute, the firmware
 * switches everything off.
 */
#include "port.h"

#include <xc.h>

/*
 * It calls nothing, because the stack may be what has failed. With IDLE left from the last idle,
 * the reset would pass for one on purpose.
 */
#define TRAP(name)          \
    HANDLER(name)           \
    {                       \
        LATAbits.LATA7 = 0; \
        RCONbits.IDLE = 0;  \
        __asm__("reset");   \
    }

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl*): the linker finds them by these names */
TRAP(_OscillatorFail)
TRAP(_AddressError)
TRAP(_StackError)
TRAP(_MathError)
TRAP(_DMACError)
TRAP(_DefaultInterrupt)
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl*) */
