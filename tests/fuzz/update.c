/*
 * Plays any bytes to an update as requests and time. Some requests are made well-formed, or none
 * would get past the checks. None is signed, so only the staging slot may ever change.
 */
#include "portable/service/update/update.h"

#include "firmware/boot/boot.h"
#include "portable/service/crypto/crc16.h"
#include "portable/service/storage/pages.h"
#include "portable/service/storage/store.h"
#include "sim/flash.h"

#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static struct sim_flash flash;
static struct update update;

static void feed_nothing(void *unused)
{
    (void)unused;
}

static void require_staging(uint32_t page)
{
    if (page < FLASH_STAGED_PAGE || page >= FLASH_STAGED_PAGE + FLASH_SLOT_PAGES) {
        abort();
    }
}

static bool erase_staging(void *context, uint16_t page)
{
    require_staging(page);
    return flash.program.erase(context, page);
}

static bool write_staging(void *context, uint32_t offset, const uint8_t *bytes)
{
    require_staging(offset / FLASH_PAGE_BYTES);
    return flash.program.write(context, offset, bytes);
}

/* A packet is repeated at each next offset, up to the image's end. */
static void send_well_formed(struct service_message *request, uint32_t now_ms)
{
    const uint32_t wanted = request->len % 40U * FLASH_WRITE_BYTES;
    struct service_message reply;

    do {
        const uint32_t left =
            update.image.size_bytes + IMAGE_SIGNATURE_BYTES - update.received_bytes;

        request->len = 0;
        if (request->command == UPDATE_BEGIN) {
            message_put(request, IMAGE_MIN_BYTES + 10 * wanted, 4);
            message_put(request, IMAGE_BOARD, 2);
            request->len += SHA256_BYTES;
        } else if (request->command == UPDATE_PACKET) {
            message_put(request, update.received_bytes, 4);
            request->len += (uint8_t)(wanted < left ? wanted : left);
            message_put(request, crc16_add(CRC16_START, request->data, request->len), 2);
        }
    } while (update_handle(&update, request, &reply, now_ms) == REFUSAL_NONE &&
             request->command == UPDATE_PACKET);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct store store;
    static uint8_t memory[SIM_PROGRAM_BYTES];
    uint32_t now_ms = UINT32_MAX - 1000;

    memset(&memory[page_offset(FLASH_STAGED_PAGE)], 0, page_offset(FLASH_SLOT_PAGES));
    sim_flash_make(&flash, memory, NULL);
    const struct program_flash guarded = {&flash, flash.program.read, erase_staging, write_staging};

    update_start(&update, &guarded, &store);
    while (size >= 2 && size - 2 >= data[1] % (SERVICE_MAX_DATA + 1)) {
        struct service_message request = {(uint8_t)(UPDATE_BEGIN + data[0] % 4U),
                                          (uint8_t)(data[1] % (SERVICE_MAX_DATA + 1)),
                                          {0}};
        const uint8_t action = data[0];

        memcpy(request.data, &data[2], request.len);
        data += 2U + request.len;
        size -= 2U + request.len;
        if (action & 4U) {
            send_well_formed(&request, now_ms);
        } else {
            (void)update_handle(&update, &request, &request, now_ms);
        }
        for (unsigned step = 0; step < (action >> 4) * 4U; step++) {
            now_ms += action & 8U ? 1000 : 1;
            update_step(&update, now_ms, step % 4 != 3);
        }
        if (update_wants_restart(&update) || flash.misused) {
            abort();
        }
    }
    if (!boot_run(&(struct boot_board){NULL, &guarded, feed_nothing}, BOOT_POWERED_UP)) {
        abort();
    }
    return 0;
}
