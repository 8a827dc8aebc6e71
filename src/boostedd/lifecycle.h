/* The life of the daemon's process: start, signals, stop. */
#ifndef BOOSTEDD_LIFECYCLE_H
#define BOOSTEDD_LIFECYCLE_H

#include "boostedd/settings/load.h"

/** Runs until a signal, or for @p duration_ms if that is not 0. Takes over @p settings. */
enum exit_status lifecycle_run(const struct sources *sources, struct settings *settings,
                               int32_t duration_ms);

#endif
