#include "port.h"

#include <xc.h>

#define ON_AND_SELF_TIMED 0x80E0U
#define SAMPLING 0x0002U
#define DONE 0x0001U
#define LIMIT_US 500U /* it takes about 75 */
#define STARTING_US 30U

void adc_start(const struct timing *timing)
{
    AD1CON1 = 0; /* it takes its settings only while off */
    AD1CON2 = 0;
    AD1CON3 = timing->adc_sampling;
    AD1CON4 = 0;
    AD1CON1 = ON_AND_SELF_TIMED;
    clock_pause_us(STARTING_US);
}

uint16_t adc_measure(void *unused, enum board_analog analog)
{
    /* The one drawing of the board disagrees with itself on the pack and the output: swap 6 and 8
     * here if the bench checklist shows that it must be so. */
    static const uint8_t channels[BOARD_ANALOG_COUNT] = {
        [BOARD_CHARGE_FET_THERMISTOR] = 4, [BOARD_DISCHARGE_FET_THERMISTOR] = 5,
        [BOARD_PACK_VOLTAGE] = 6,          [BOARD_CHARGER_VOLTAGE] = 7,
        [BOARD_OUTPUT_VOLTAGE] = 8,
    };

    (void)unused;
    AD1CHS0 = channels[analog];
    AD1CON1 = ON_AND_SELF_TIMED; /* clears DONE */
    AD1CON1 = ON_AND_SELF_TIMED | SAMPLING;
    return clock_await(&AD1CON1, DONE, DONE, LIMIT_US) ? ADC1BUF0 : BOARD_NO_READING;
}
