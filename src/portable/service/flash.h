/* The battery's two flash memories, as the portable code sees them. */
#ifndef PORTABLE_SERVICE_FLASH_H
#define PORTABLE_SERVICE_FLASH_H

#include <stdbool.h>
#include <stdint.h>

/* The processor's flash is addressed as packed bytes: three for each instruction, lowest first. */
#define FLASH_PAGE_BYTES 3072U
#define FLASH_WRITE_BYTES 6U
#define FLASH_ERASE_MS 45U

/* Its pages. The last holds the configuration words, and erasing it turns code protection on. */
#define FLASH_BOOT_PAGES 11U
#define FLASH_STORE_PAGE 11U
#define FLASH_STORE_PAGES 8U
#define FLASH_BOOT_STATE_PAGE 19U
#define FLASH_BOOT_STATE_PAGES 2U
#define FLASH_SLOT_PAGES 43U
#define FLASH_RUNNING_PAGE 21U
#define FLASH_STAGED_PAGE 64U
#define FLASH_PREVIOUS_PAGE 107U
#define FLASH_LAST_PAGE 170U

/** Erasing and writing stall the processor. Both refuse the bootloader's pages and the last. */
struct program_flash {
    void *context;
    void (*read)(void *context, uint32_t offset, uint8_t *bytes, uint16_t len);
    bool (*erase)(void *context, uint16_t page);
    /** @p offset is a multiple of FLASH_WRITE_BYTES, and has been erased since its last write. */
    bool (*write)(void *context, uint32_t offset, const uint8_t bytes[FLASH_WRITE_BYTES]);
};

/** The bus of the IS25LP128. A byte takes about 3 us. */
struct spi_bus {
    void *context;
    void (*select)(void *context, bool selected);
    uint8_t (*exchange)(void *context, uint8_t byte);
};

#endif
