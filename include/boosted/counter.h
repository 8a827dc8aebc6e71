/* Finds lost frames from one node's rolling counter, without taking swapped frames for losses. */
#ifndef BOOSTED_COUNTER_H
#define BOOSTED_COUNTER_H

#include <stdint.h>

/** All zeros is ready; zero it again when the node restarts. */
struct boosted_counter_watch {
    uint16_t awaited; /* a bit for each counter that was passed over and may still come */
    uint8_t newest;
    uint8_t seen; /* frames, up to the point where it no longer matters */
};

/**
 * Returns how many frames are now known to be lost. A frame may come up to five places late.
 * Four bits cannot show every loss: sixteen in a row look like none.
 */
uint8_t boosted_counter_watch_see(struct boosted_counter_watch *watch, uint8_t counter);

#endif
