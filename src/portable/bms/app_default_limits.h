/* The limits that our programs start from. A plugin's, boosted_default_limits(), never change. */
#ifndef PORTABLE_BMS_APP_DEFAULT_LIMITS_H
#define PORTABLE_BMS_APP_DEFAULT_LIMITS_H

#include "boosted/limits.h"

/**
 * As boosted_default_limits(), but Li-ion charges less far, which leaves room to brake. That is
 * only for a user who sets neither charge_end_mv nor charge_resume_mv. Whoever sets one of them
 * chose it to suit the other's released default, and keeps that.
 */
void app_default_limits(struct boosted_limits *limits, enum boosted_chemistry chemistry);

#endif
