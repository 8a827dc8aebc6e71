#include "image_check.h"

#include "portable/service/message.h"
#include "portable/service/storage/pages.h"
#include "portable/service/storage/store.h"

#include <string.h>

#define HASHED_PER_STEP (2 * SHA256_BLOCK_BYTES)

static void read_staged(const struct image_check *check, uint32_t at, uint8_t *bytes, uint16_t len)
{
    check->flash->read(check->flash->context, page_offset(FLASH_STAGED_PAGE) + at, bytes, len);
}

static void hash_next_chunk(struct image_check *check)
{
    const uint32_t left = check->image->size_bytes - check->hashed_bytes;
    const uint16_t len = (uint16_t)(left < HASHED_PER_STEP ? left : HASHED_PER_STEP);
    uint8_t chunk[HASHED_PER_STEP];

    read_staged(check, check->hashed_bytes, chunk, len);
    sha256_add(&check->hash, chunk, len);
    check->hashed_bytes += len;
}

static enum image_failure check_digest_and_board(struct image_check *check)
{
    struct image_descriptor descriptor;
    uint8_t digest[SHA256_BYTES];

    sha256_finish(&check->hash, digest);
    if (memcmp(digest, check->image->digest, sizeof digest) != 0) {
        return FAILURE_DAMAGED;
    }
    check->digest_matches = true;
    return image_describe_slot(check->flash, FLASH_STAGED_PAGE, &descriptor) &&
                   descriptor.board == IMAGE_BOARD
               ? FAILURE_NONE
               : FAILURE_OTHER_BOARD;
}

static enum image_failure start_signature_check(struct image_check *check)
{
    uint8_t owner[SERVICE_OWNER_BYTES];
    uint8_t signature[RSA_BYTES];

    if (!check->modulus && store_load(check->store, STORE_OWNER, owner, sizeof owner) < RSA_BYTES) {
        return FAILURE_SIGNATURE;
    }
    read_staged(check, check->image->size_bytes, signature, sizeof signature);
    rsa_check_start(&check->signature, check->modulus ? check->modulus : owner, signature,
                    check->image->digest);
    return FAILURE_NONE;
}

void image_check_start(struct image_check *check, const struct program_flash *flash,
                       const struct store *store, const struct staged_image *image)
{
    memset(check, 0, sizeof *check);
    check->flash = flash;
    check->store = store;
    check->image = image;
    check->failure = image_size_is_possible(image->size_bytes) ? FAILURE_NONE : FAILURE_DAMAGED;
    sha256_start(&check->hash);
}

bool image_check_step(struct image_check *check)
{
    if (check->failure != FAILURE_NONE) {
        return false;
    }
    if (check->hashed_bytes < check->image->size_bytes) {
        hash_next_chunk(check);
    } else if (!check->digest_matches) {
        check->failure = check_digest_and_board(check);
        if (check->failure == FAILURE_NONE) {
            check->failure = start_signature_check(check);
        }
    } else {
        const enum rsa_result result = rsa_check_step(&check->signature);

        check->failure = result == RSA_BAD ? FAILURE_SIGNATURE : FAILURE_NONE;
        return result == RSA_WORKING;
    }
    return true;
}
