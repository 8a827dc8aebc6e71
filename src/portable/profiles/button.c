#include "boosted/button.h"

#define COUNT_DELAY_MS 330U
#define MAX_PRESSES 255U

static void await_next_hold(struct boosted_button *button)
{
    static const uint16_t hold_ms[] = {200, 500, 1000, 2000};

    if (button->held < BOOSTED_GESTURE_HELD_2_S) {
        boosted_timer_start(&button->timer, button->down_ms, hold_ms[button->held]);
    }
}

bool boosted_button_move(struct boosted_button *button, bool down, uint32_t now_ms)
{
    if (button->down == down) {
        return false;
    }
    button->down = down;
    if (down) {
        if (!button->timer.armed) {
            button->presses = 0;
        }
        button->down_ms = now_ms;
        button->held = BOOSTED_GESTURE_NONE;
        await_next_hold(button);
    } else if (button->held >= BOOSTED_GESTURE_HELD_500_MS) {
        boosted_timer_stop(&button->timer);
    } else {
        if (button->presses < MAX_PRESSES) {
            button->presses++;
        }
        boosted_timer_start(&button->timer, now_ms, COUNT_DELAY_MS);
    }
    return true;
}

enum boosted_gesture boosted_button_poll(struct boosted_button *button, uint32_t now_ms)
{
    if (!boosted_timer_expired(&button->timer, now_ms)) {
        return BOOSTED_GESTURE_NONE;
    }
    if (!button->down) {
        return BOOSTED_GESTURE_PRESSES;
    }
    button->held = (enum boosted_gesture)(button->held + 1);
    await_next_hold(button);
    return button->held;
}
