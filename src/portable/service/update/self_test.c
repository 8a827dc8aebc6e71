#include "self_test.h"

#include "portable/service/crypto/crc16.h"
#include "portable/service/storage/pages.h"
#include "test_image.h"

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
