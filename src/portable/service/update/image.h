/*
 * The application's image. A flashed bootloader never changes, so neither may this layout.
 *
 *   Address  Packed offset
 *   0xA800   0    The reset entry: a GOTO, which takes two instructions
 *   0xA804   6    The descriptor, six instructions:
 *                   .pword IMAGE_MAGIC
 *                   .pword IMAGE_LAYOUT | IMAGE_BOARD << 8
 *                   .pword major | minor << 8 | patch << 16
 *                   .pword 0, 0, 0
 *   0xA810   24   A GOTO for each of the 254 vectors. The chip's own vector n, at 4 + 2n, belongs
 *                 to the bootloader and leads to 0xA810 + 4n
 *   0xAC08   1548 Code and constants, which end before IMAGE_END_ADDRESS, 0x1FE00
 */
#ifndef PORTABLE_SERVICE_IMAGE_H
#define PORTABLE_SERVICE_IMAGE_H

#include "portable/service/flash.h"

#define IMAGE_ADDRESS 0xA800UL /* of FLASH_RUNNING_PAGE */
#define IMAGE_DESCRIPTOR_ADDRESS 0xA804UL
#define IMAGE_VECTORS_ADDRESS 0xA810UL
#define IMAGE_VECTOR_COUNT 254U
#define IMAGE_CODE_ADDRESS 0xAC08UL
#define IMAGE_END_ADDRESS 0x1FE00UL /* the rest of a slot is for the signature */

#define IMAGE_MAGIC 0x445442UL /* "BTD" */
#define IMAGE_LAYOUT 1U
#define IMAGE_BOARD 1U /* the XRB's manager, with a dsPIC33EP512GP504 */

#define IMAGE_HEAD_BYTES 24U /* the entry and the descriptor */
#define IMAGE_MIN_BYTES ((IMAGE_CODE_ADDRESS - IMAGE_ADDRESS) / 2 * 3)
#define IMAGE_MAX_BYTES ((IMAGE_END_ADDRESS - IMAGE_ADDRESS) / 2 * 3)
#define IMAGE_SIGNATURE_BYTES 258U /* it follows a staged image, with two FF to fill a write */
#define IMAGE_VERSION_BYTES 3U

struct image_descriptor {
    uint16_t board;
    uint8_t version[IMAGE_VERSION_BYTES]; /* major, minor, patch */
};

/** False, with zeros in @p descriptor, if @p head has none of our layout. */
bool image_describe(const uint8_t head[IMAGE_HEAD_BYTES], struct image_descriptor *descriptor);

/** The same, of the slot that starts at @p page. */
bool image_describe_slot(const struct program_flash *flash, uint16_t page,
                         struct image_descriptor *descriptor);

bool image_size_is_possible(uint32_t size_bytes);

#endif
