/* A copy of the battery's flash chip. */
#ifndef BOOSTEDCTL_FIRMWARE_DUMP_H
#define BOOSTEDCTL_FIRMWARE_DUMP_H

#include "boostedctl/firmware/job.h"

/** Writes PATH.partial and renames it when whole, so a cut dump stays. "-" is standard output. */
bool dump_to(const struct job *job, const char *path, struct error *error);

#endif
