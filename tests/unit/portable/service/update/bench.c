#include "bench.h"

#include "portable/service/crypto/crc16.h"
#include "portable/service/storage/pages.h"

#include <openssl/core_names.h>
#include <openssl/evp.h>
#include <openssl/rsa.h>
#include <openssl/sha.h>
#include <string.h>

struct bench bench;

static EVP_PKEY *key_of(enum person person)
{
    static EVP_PKEY *keys[2];

    if (!keys[person]) {
        keys[person] = EVP_RSA_gen(2048);
    }
    return keys[person];
}

void image_sign(struct signed_image *image, enum person person)
{
    EVP_MD_CTX *signing = EVP_MD_CTX_new();
    size_t size = RSA_BYTES;

    SHA256(image->bytes, image->size_bytes, image->digest);
    assert_int_equal(EVP_DigestSignInit(signing, NULL, EVP_sha256(), NULL, key_of(person)), 1);
    assert_int_equal(EVP_DigestSign(signing, &image->bytes[image->size_bytes], &size, image->bytes,
                                    image->size_bytes),
                     1);
    EVP_MD_CTX_free(signing);
}

void image_make(struct signed_image *image, uint8_t minor, uint32_t size_bytes)
{
    uint64_t seed = minor + 1U;

    memset(image->bytes, 0xFF, sizeof image->bytes);
    image->size_bytes = size_bytes;
    for (uint32_t at = size_bytes - 1; at >= 400; at -= 400) {
        image->bytes[at] = (uint8_t)random_next(&seed) & 0x7FU;
    }
    bytes_from_hex("08AC04 000000 425444 010100 010000 000000 000000 000000", image->bytes);
    image->bytes[13] = minor;
    image->bytes[IMAGE_MIN_BYTES] = 0;
    image_sign(image, OWNER);
}

void bench_enrol(enum person person)
{
    uint8_t owner[RSA_BYTES + SERVICE_IDENTITY_BYTES] = {0};
    BIGNUM *modulus = NULL;

    assert_true(EVP_PKEY_get_bn_param(key_of(person), OSSL_PKEY_PARAM_RSA_N, &modulus));
    BN_bn2binpad(modulus, owner, RSA_BYTES);
    BN_free(modulus);
    assert_true(store_save(&bench.store, STORE_OWNER, owner, sizeof owner, true));
}

void bench_make(const struct signed_image *first)
{
    memset(&bench, 0, sizeof bench);
    sim_flash_make(&bench.flashes, bench.memory, NULL);
    for (uint32_t at = 0; at < first->size_bytes; at++) {
        bench.memory[page_offset(FLASH_RUNNING_PAGE) + at] = (uint8_t)~first->bytes[at];
    }
    assert_true(bench_start(BOOT_POWERED_UP));
    assert_int_equal(bench.flashes.operations, 0);
    bench_enrol(OWNER);
    bench.flashes.operations = 0;
}

void bench_corrupt(uint16_t page, uint32_t at)
{
    bench.memory[page_offset(page) + at] ^= 0x10;
}

bool bench_runs(const struct signed_image *image)
{
    const uint8_t *slot = &bench.memory[page_offset(FLASH_RUNNING_PAGE)];

    for (uint32_t at = 0; at < page_offset(FLASH_SLOT_PAGES); at++) {
        if ((uint8_t)~slot[at] != (at < image->size_bytes ? image->bytes[at] : 0xFF)) {
            return false;
        }
    }
    return true;
}

static void feed_watchdog(void *unused)
{
    (void)unused;
    if (bench.flashes.busy_us > bench.longest_unfed_us) {
        bench.longest_unfed_us = bench.flashes.busy_us;
    }
    bench.flashes.busy_us = 0;
}

bool bench_start(enum boot_cause cause)
{
    const struct boot_board board = {NULL, &bench.flashes.program, feed_watchdog};
    const bool has_work = boot_has_work(&board, cause);
    const uint32_t operations = bench.flashes.operations;

    bench.flashes.busy_us = 0;
    const bool started = boot_run(&board, cause);

    feed_watchdog(NULL);
    assert_true(has_work || bench.flashes.operations - operations <= 1);
    assert_false(bench.flashes.misused);
    memset(&bench.store, 0, sizeof bench.store);
    store_open(&bench.store, &bench.flashes.program);
    update_start(&bench.update, &bench.flashes.program, &bench.store);
    return started;
}

void bench_wait(uint32_t ms, bool at_rest)
{
    for (uint32_t waited = 0; waited < ms; waited += 10) {
        bench.now_ms += 10;
        update_step(&bench.update, bench.now_ms, at_rest);
    }
}

uint8_t bench_ask_once(const struct service_message *request)
{
    struct service_message reply;
    const uint8_t refusal = update_handle(&bench.update, request, &reply, bench.now_ms);

    if (refusal == REFUSAL_NONE) {
        assert_int_equal(reply.command, 0x42);
        assert_int_equal(reply.len, 1);
        assert_int_equal(reply.data[0], request->command);
    }
    assert_false(bench.flashes.misused);
    return refusal;
}

uint8_t bench_ask(const struct service_message *request)
{
    uint8_t refusal = bench_ask_once(request);

    for (unsigned asked = 0; refusal == REFUSAL_BUSY && asked < 500; asked++) {
        bench_wait(100, true);
        refusal = bench_ask_once(request);
    }
    return refusal;
}

struct service_message begin_request(const struct signed_image *image)
{
    struct service_message request = {.command = UPDATE_BEGIN};

    message_put(&request, image->size_bytes, 4);
    message_put(&request, IMAGE_BOARD, 2);
    message_put_bytes(&request, image->digest, SHA256_BYTES);
    return request;
}

struct service_message packet_request(const struct signed_image *image, uint32_t at, uint8_t len)
{
    struct service_message request = {.command = UPDATE_PACKET};

    message_put(&request, at, 4);
    message_put_bytes(&request, &image->bytes[at], len);
    message_put(&request, crc16_add(CRC16_START, request.data, request.len), 2);
    return request;
}

uint8_t bench_send_packets(const struct signed_image *image)
{
    const uint32_t total = image->size_bytes + IMAGE_SIGNATURE_BYTES;
    uint8_t refusal = REFUSAL_NONE;

    for (uint32_t at = 0; refusal == REFUSAL_NONE && at < total; at += UPDATE_PACKET_BYTES) {
        const struct service_message request = packet_request(
            image, at,
            (uint8_t)(total - at < UPDATE_PACKET_BYTES ? total - at : UPDATE_PACKET_BYTES));

        refusal = bench_ask(&request);
    }
    return refusal;
}

uint8_t bench_stage(const struct signed_image *image)
{
    const struct service_message request = begin_request(image);
    uint8_t refusal = bench_ask(&request);

    if (refusal == REFUSAL_NONE) {
        refusal = bench_send_packets(image);
    }
    return refusal == REFUSAL_NONE ? bench_ask(&(struct service_message){.command = UPDATE_FINISH})
                                   : refusal;
}
