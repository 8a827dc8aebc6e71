/* Turns the board's raw inputs into what the battery manager wants to know. */
#ifndef FIRMWARE_SENSES_H
#define FIRMWARE_SENSES_H

#include "board.h"
#include "boosted/guard.h"

/** An input that changes only once it has held still. */
struct debounced {
    bool on;
    uint32_t agreed_ms; /* when the raw input last agreed */
};

struct senses {
    struct debounced button;
    struct debounced charger;
    uint16_t counts[BOARD_ANALOG_COUNT];
    uint16_t earlier_output_counts;
    uint32_t measured_ms;
};

/** Takes the button as it is, since a press may be what has powered the board. */
void firmware_senses_start(struct senses *senses, const struct board *board, uint32_t now_ms);

/** Call it every few milliseconds. True if the button has moved. */
bool firmware_senses_step(struct senses *senses, const struct board *board, uint32_t now_ms);

/** Sets output_level, charger and the FETs' temperatures. */
void firmware_describe_senses(const struct senses *senses, struct boosted_surroundings *around);

#endif
