/* Turns the board's raw inputs into what the battery manager wants to know. */
#ifndef FIRMWARE_INPUTS_H
#define FIRMWARE_INPUTS_H

#include "board.h"
#include "portable/bms/guard/guard.h"

/** An input that changes only once the raw level has been steady for a while. */
struct debounced {
    bool on;
    uint32_t last_equal_ms; /* when the raw level last equalled `on` */
};

struct inputs {
    struct debounced button;
    struct debounced charger;
    uint16_t counts[BOARD_ANALOG_COUNT];
    uint16_t previous_output_counts;
    uint16_t driven_ratio; /* of the output to the pack, while the discharge FET was last on */
    uint32_t measured_ms;
};

/** Reads the button without debouncing, since a press may be what has powered the board. */
void inputs_start(struct inputs *inputs, const struct board *board, uint32_t now_ms);

/** Call it every few milliseconds. True if the button has moved. */
bool inputs_step(struct inputs *inputs, const struct board *board, uint32_t now_ms);

bool inputs_output_is_drained(const struct inputs *inputs);

/**
 * Sets what @p around says of the output, the charger and the FETs' temperatures.
 * @p output_rests is true if the discharge FET is on and carries little current.
 */
void inputs_describe(struct inputs *inputs, bool output_rests, struct bms_inputs *around);

#endif
