/* The XR battery board's dsPIC33EP512GP504, register by register. */
#ifndef FIRMWARE_PORT_H
#define FIRMWARE_PORT_H

#include "firmware/app/board.h"

/** All that depends on the processor's speed. */
struct timing {
    uint16_t clock_divisor; /* CLKDIV */
    uint16_t pll_feedback;  /* PLLFBD */
    uint16_t can_quantum;   /* C1CFG1 */
    uint16_t can_segments;  /* C1CFG2 */
    uint16_t tick_period;   /* PR1 */
    uint16_t uart_divisor;  /* U1BRG */
    uint16_t i2c_divisor;   /* I2CxBRG, for just under 100 kHz */
    uint16_t adc_sampling;  /* AD1CON3, for 33 us */
};

extern const struct timing close_timing;  /* has received from an ESC; 0.19 % high */
extern const struct timing proven_timing; /* has been ridden; its bit rate is 1.3 % high */
extern const struct timing exact_timing;  /* exact by calculation, but untried */

extern const struct board dspic_board;

/** Sets everything up, the power latch first. */
enum board_start port_start(const struct timing *timing);

/** Rests the processor until the next interrupt, unless the step at @p stepped_ms outlasted its
 * tick. */
void port_idle(uint32_t stepped_ms);

/** Leaves interrupts and DMA off, and only the modules that the port uses on. */
void core_start(void);

#define PIN_SELECT_LOCK 0x40U /* in OSCCON */

void pins_start(void);
void pins_select(void);
void pins_set(void *unused, enum board_output output, bool on);
bool pins_read(void *unused, enum board_input input);

/** False if the PLL does not lock. */
bool clock_start(const struct timing *timing);

/** Turns interrupts on, so it comes last. */
void clock_start_ticking(const struct timing *timing);
uint32_t clock_now_ms(void);

/** Waits at least this long. It counts cycles, so it does not depend on the timer. */
void clock_pause_us(uint16_t duration_us);

/** Waits for the bits of @p mask in @p reg to be as in @p wanted. False after @p limit_us. */
bool clock_await(const volatile uint16_t *reg, uint16_t mask, uint16_t wanted, uint16_t limit_us);

/** Takes it off the bus. Until can_start(), every frame is counted as lost. */
void can_stop(void);

/** If it fails, every frame is counted as lost. */
void can_start(const struct timing *timing);
bool can_send(void *unused, const struct boosted_frame *frame);
bool can_receive(void *unused, struct boosted_frame *frame);
uint16_t can_lost_frames(void *unused);

/** From the timer's interrupt, so that frames leave while the main loop is busy with I2C. */
void can_tick(void);

extern const struct boosted_i2c monitor_i2c;
extern const struct boosted_i2c lights_i2c;
void i2c_start(const struct timing *timing);

void adc_start(const struct timing *timing);
uint16_t adc_measure(void *unused, enum board_analog analog);

void uart_start(const struct timing *timing);
bool uart_print(void *unused, char character);
bool uart_read_byte(void *unused, uint8_t *byte);

/** Waits until all that was printed has left, which takes up to 23 ms. */
void uart_drain(void);

extern const struct spi_bus log_spi;
void spi_start(void);

extern const struct program_flash dspic_flash;

enum reset_cause {
    RESET_BY_POWER,
    RESET_BY_BROWN_OUT,
    RESET_ON_PURPOSE,
    RESET_BY_CRASH,
    RESET_BY_PIN
};

/** The bits of RCON that give the cause. They accumulate until reset_set_flags(). */
uint16_t reset_flags(void);
void reset_set_flags(uint16_t flags);
enum reset_cause reset_cause_of(uint16_t flags);
void reset_on_purpose(void);

/* Each needs its line in image_head.s. */
#define HANDLER(name)                                        \
    void __attribute__((interrupt, no_auto_psv)) name(void); \
    void __attribute__((interrupt, no_auto_psv)) name(void)

#endif
