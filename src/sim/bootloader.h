/*
 * The real bootloader's logic over the model's flash. The model cannot run dsPIC code, so it runs
 * the host's build of the application in place of any image that looks as if it would start.
 */
#ifndef SIM_BOOTLOADER_H
#define SIM_BOOTLOADER_H

#include "firmware/app/board.h"
#include "flash.h"
#include "portable/service/update/image.h"

/** Programs a blank chip with a minimal image: an entry, a descriptor, and no signature. */
void sim_program_first_image(struct sim_flash *flash, const uint8_t version[IMAGE_VERSION_BYTES]);

/**
 * Adds its time to busy_us. False if what it starts would crash at once: an image whose reset entry
 * is not a GOTO to an instruction of its own code that is not erased.
 */
bool sim_run_bootloader(struct sim_flash *flash, enum board_start cause);

#endif
