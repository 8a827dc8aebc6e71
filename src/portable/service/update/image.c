#include "image.h"

#include "portable/core/bytes.h"
#include "portable/service/storage/pages.h"

#include <string.h>

#define MAGIC_AT 6U
#define LAYOUT_AT 9U
#define BOARD_AT 10U
#define VERSION_AT 12U

bool image_describe(const uint8_t head[IMAGE_HEAD_BYTES], struct image_descriptor *descriptor)
{
    memset(descriptor, 0, sizeof *descriptor);
    if (load_le(&head[MAGIC_AT], 3) != IMAGE_MAGIC || head[LAYOUT_AT] != IMAGE_LAYOUT) {
        return false;
    }
    descriptor->board = (uint16_t)load_le(&head[BOARD_AT], 2);
    memcpy(descriptor->version, &head[VERSION_AT], IMAGE_VERSION_BYTES);
    return true;
}

bool image_describe_slot(const struct program_flash *flash, uint16_t page,
                         struct image_descriptor *descriptor)
{
    uint8_t head[IMAGE_HEAD_BYTES];

    flash->read(flash->context, page_offset(page), head, sizeof head);
    return image_describe(head, descriptor);
}

bool image_size_is_possible(uint32_t size_bytes)
{
    return size_bytes >= IMAGE_MIN_BYTES && size_bytes <= IMAGE_MAX_BYTES &&
           size_bytes % FLASH_WRITE_BYTES == 0;
}
