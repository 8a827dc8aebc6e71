/*
 * The presses that the firmware itself acts on. Nobody can press twenty times at the stock pace,
 * so the long gestures have a slower count of their own.
 */
#include "firmware.h"

#define LIMP_PRESSES 7U
#define UNLATCH_PRESSES 10U
#define FORGET_KEY_PRESSES 20U
#define MAX_PRESS_MS 2000U /* a longer one switches the battery off */
#define MAX_GAP_MS 1500U

enum long_gesture firmware_long_gesture(const struct firmware *firmware)
{
    const uint8_t presses = firmware->gestures.presses;

    if (presses == LIMP_PRESSES) {
        return GESTURE_LIMP;
    }
    if (presses < UNLATCH_PRESSES || service_is_ridden(&firmware->service)) {
        return GESTURE_NONE;
    }
    if (presses < FORGET_KEY_PRESSES) {
        return GESTURE_UNLATCH;
    }
    return firmware->inputs.charger.on ? GESTURE_FORGET_KEY : GESTURE_NONE;
}

static void end_count(struct firmware *firmware)
{
    switch (firmware_long_gesture(firmware)) {
    case GESTURE_LIMP:
        firmware_retain(firmware, firmware->retained->crashes, !firmware->retained->limp);
        firmware_log(firmware, firmware->retained->limp ? "limp mode on" : "limp mode off");
        break;
    case GESTURE_UNLATCH:
        guard_unlatch(&firmware->bms.guard);
        firmware_log(firmware, "latched faults will be tried again");
        break;
    case GESTURE_FORGET_KEY:
        if (auth_forget_owner(&firmware->service.auth)) {
            firmware_log(firmware, "the key has been forgotten");
        }
        break;
    default:
        if (firmware->gestures.presses >= UNLATCH_PRESSES) {
            firmware_log(firmware, service_is_ridden(&firmware->service)
                                       ? "those presses count only after 20 s at rest"
                                       : "twenty presses count only on the charger");
        }
        break;
    }
    firmware->gestures.presses = 0;
}

static void count_move(struct firmware *firmware, bool down)
{
    struct gestures *gestures = &firmware->gestures;
    const uint32_t now_ms = firmware->now_ms;

    if (!boosted_button_move(&gestures->button, down, now_ms)) {
        return; /* the release of the press that woke it */
    }
    if (down) {
        boosted_timer_stop(&gestures->gap);
        auth_note_press(&firmware->service.auth);
    } else if (now_ms - gestures->button.down_ms >= MAX_PRESS_MS) {
        gestures->presses = 0;
    } else {
        gestures->presses = (uint8_t)(gestures->presses + (gestures->presses < UINT8_MAX));
        boosted_timer_start(&gestures->gap, now_ms, MAX_GAP_MS);
    }
}

void firmware_follow_gestures(struct firmware *firmware, bool moved)
{
    struct gestures *gestures = &firmware->gestures;
    enum boosted_gesture gesture;

    while ((gesture = boosted_button_poll(&gestures->button, firmware->now_ms))) {
        if (gesture == BOOSTED_GESTURE_PRESSES && gestures->presses == 1 &&
            !service_is_ridden(&firmware->service) &&
            auth_confirm_enrolment(&firmware->service.auth)) {
            gestures->presses = 0;
            firmware_log(firmware, "a key has been enrolled");
        }
    }
    if (boosted_timer_expired(&gestures->gap, firmware->now_ms)) {
        end_count(firmware);
    }
    if (moved) {
        count_move(firmware, firmware->inputs.button.on);
    }
}
