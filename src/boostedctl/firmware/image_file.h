/* Reads the battery's application from the Intel HEX that xc16-bin2hex makes. */
#ifndef BOOSTEDCTL_FIRMWARE_IMAGE_FILE_H
#define BOOSTEDCTL_FIRMWARE_IMAGE_FILE_H

#include "lib/support/error.h"
#include "portable/service/update/image.h"

#include <stdio.h>

struct image_file {
    struct image_descriptor descriptor;
    uint32_t size_bytes;
    /* Packed, with FF where the file gives nothing. There is room for the signature. */
    uint8_t bytes[IMAGE_MAX_BYTES + IMAGE_SIGNATURE_BYTES];
};

/** Refuses anything outside the application's slot. The caller frees the image. */
struct image_file *image_file_read(FILE *file, struct error *error);

#endif
