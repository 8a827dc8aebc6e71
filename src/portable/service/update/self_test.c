#include "self_test.h"

#include "portable/service/crypto/crc16.h"
#include "portable/service/storage/pages.h"
#include "portable/service/transport/isotp.h"
#include "test_image.h"

#include <string.h>

#define LOOPBACK_MS 200U
#define SENT_BYTES (TEST_IMAGE_BYTES + IMAGE_SIGNATURE_BYTES)

static uint8_t byte_at(uint16_t at)
{
    return at < IMAGE_HEAD_BYTES               ? test_image_head[at]
           : at < TEST_IMAGE_BYTES             ? (uint8_t)at
           : at < TEST_IMAGE_BYTES + RSA_BYTES ? test_image_signature[at - TEST_IMAGE_BYTES]
                                               : 0xFF;
}

static void make_request(const struct update *update, struct service_message *request)
{
    uint16_t at = (uint16_t)update->received_bytes;
    const uint16_t end = (uint16_t)(at + UPDATE_PACKET_BYTES);

    request->len = 0;
    if (update->phase == UPDATE_IDLE) { /* also after a ride has come between */
        request->command = UPDATE_BEGIN;
        message_put(request, TEST_IMAGE_BYTES, 4);
        message_put(request, IMAGE_BOARD, 2);
        message_put_bytes(request, test_image_digest, SHA256_BYTES);
    } else if (at < SENT_BYTES) {
        request->command = UPDATE_PACKET;
        message_put(request, at, 4);
        for (; at < end && at < SENT_BYTES; at++) {
            message_put(request, byte_at(at), 1);
        }
        message_put(request, crc16_add(CRC16_START, request->data, request->len), 2);
    } else {
        request->command = UPDATE_FINISH;
    }
}

enum self_test_result self_test_step(struct update *update, uint32_t now_ms)
{
    struct service_message request;
    bool passed = false;

    update->test_modulus = test_image_modulus;
    if (update->phase == UPDATE_TESTED) {
        passed = page_erase(update->journal.flash, FLASH_STAGED_PAGE);
    } else {
        make_request(update, &request);

        const uint8_t refusal = update_run_command(update, &request, now_ms);

        if (refusal == REFUSAL_NONE || refusal == REFUSAL_BUSY || refusal == REFUSAL_NO_UPDATE) {
            return SELF_TEST_WORKING;
        }
    }
    update->test_modulus = NULL;
    update->phase = UPDATE_IDLE;
    return passed ? SELF_TEST_PASSED : SELF_TEST_FAILED;
}

bool self_test_last_page(const struct update *update)
{
    const struct program_flash *flash = update->journal.flash;
    const uint16_t page = FLASH_STAGED_PAGE + FLASH_SLOT_PAGES - 1;

    return (page_is_blank(flash, page) || page_erase(flash, page)) &&
           page_write(flash, page_offset(page + 1) - FLASH_WRITE_BYTES, test_image_head,
                      FLASH_WRITE_BYTES) &&
           page_erase(flash, page);
}

bool self_test_transport(void)
{
    struct service_message message = {UPDATE_PACKET};
    struct boosted_frame frame;
    struct isotp isotp;

    message_put_bytes(&message, test_image_signature, UPDATE_PACKET_BYTES);
    isotp_start(&isotp, SERVICE_REQUEST_ID, SERVICE_REQUEST_ID, 0);
    isotp_send(&isotp, &message, 0);
    memset(&message, 0, sizeof message);
    for (uint16_t now_ms = 0; now_ms < LOOPBACK_MS; now_ms++) {
        if (isotp_next_frame(&isotp, now_ms, &frame) &&
            isotp_take(&isotp, &frame, now_ms, &message)) {
            break;
        }
    }
    return message.len == UPDATE_PACKET_BYTES &&
           memcmp(message.data, test_image_signature, message.len) == 0;
}
