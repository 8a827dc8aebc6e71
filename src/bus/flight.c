#include "bus/flight.h"

#include <string.h>

void flight_add(struct flight *flight, const struct boosted_frame *frame)
{
    flight->frames[flight->count++] = *frame;
}

void flight_confirm(struct flight *flight, const struct boosted_frame *frame)
{
    for (unsigned i = 0; i < flight->count; i++) {
        if (boosted_frame_equal(&flight->frames[i], frame)) {
            flight->unconfirmed += i;
            flight->count -= i + 1;
            memmove(flight->frames, flight->frames + i + 1, flight->count * sizeof *frame);
            return;
        }
    }
    flight->unconfirmed -= flight->unconfirmed > 0; /* one that we wrote off was only late */
}

void flight_write_off(struct flight *flight)
{
    flight->unconfirmed += flight->count;
    flight->count = 0;
}
