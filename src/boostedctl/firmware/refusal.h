/* Why the battery said no, and what to do about it. */
#ifndef BOOSTEDCTL_FIRMWARE_REFUSAL_H
#define BOOSTEDCTL_FIRMWARE_REFUSAL_H

#include "lib/support/error.h"

#include <stdint.h>

void explain_refusal(uint8_t reason, const uint8_t details[2], struct error *error);

#endif
