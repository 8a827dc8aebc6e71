/* Turns a debounced button into holds and counts of presses, with a real XRB's timing. */
#ifndef BOOSTED_BUTTON_H
#define BOOSTED_BUTTON_H

#include "boosted/schedule.h"

enum boosted_gesture {
    BOOSTED_GESTURE_NONE,
    BOOSTED_GESTURE_HELD_200_MS,
    BOOSTED_GESTURE_HELD_500_MS, /* from here on it is a hold, and no longer a press */
    BOOSTED_GESTURE_HELD_1_S,
    BOOSTED_GESTURE_HELD_2_S,
    BOOSTED_GESTURE_PRESSES /* a run of presses has ended; its count is in presses */
};

/** All zeros is a button at rest. */
struct boosted_button {
    struct boosted_timer timer; /* poll when this is due */
    uint32_t down_ms;
    enum boosted_gesture held; /* how far the latest press got */
    uint8_t presses;
    bool down;
};

/** False if the button was already in that position. */
bool boosted_button_move(struct boosted_button *button, bool down, uint32_t now_ms);

/** The next gesture that has come due; call until it returns BOOSTED_GESTURE_NONE. */
enum boosted_gesture boosted_button_poll(struct boosted_button *button, uint32_t now_ms);

#endif
