/* The parts of the ESC model: its conformance checks, and its side of the accessory bus. */
#ifndef PORTABLE_PROFILES_ESC_H
#define PORTABLE_PROFILES_ESC_H

#include "boosted/esc.h"

/** Takes each frame of the battery's; @p message is NULL unless the frame completed one. */
void boosted_judge_see(struct boosted_judge *judge, const struct boosted_frame *frame,
                       const struct boosted_envelope *envelope,
                       const struct boosted_message *message, uint32_t now_ms);

/** Looks for overdue messages. Call it about ten times a second. */
void boosted_judge_review(struct boosted_judge *judge, enum boosted_battery_type battery,
                          uint32_t now_ms);

/** Records the finding that a message of @p kind has not come. */
void boosted_judge_miss(struct boosted_judge *judge, enum boosted_kind kind);

void boosted_esc_register_light(struct boosted_esc *esc, const struct boosted_message *message,
                                uint32_t now_ms);
void boosted_esc_run_lights(struct boosted_esc *esc, uint32_t now_ms);

#endif
