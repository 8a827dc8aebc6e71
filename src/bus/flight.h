/* The frames that a controller has taken, and has not yet reported sent. */
#ifndef BUS_FLIGHT_H
#define BUS_FLIGHT_H

#include "boosted/frame.h"

#define FLIGHT_MAX_FRAMES 4U /* enough to keep a controller busy */

struct flight {
    struct boosted_frame frames[FLIGHT_MAX_FRAMES]; /* the oldest first */
    unsigned count;
    uint64_t unconfirmed;
};

void flight_add(struct flight *flight, const struct boosted_frame *frame);

/** Takes the report that @p frame went out. Any frame that it has overtaken is written off. */
void flight_confirm(struct flight *flight, const struct boosted_frame *frame);
void flight_write_off(struct flight *flight);

#endif
