/* Whether the staging slot holds a whole image, for this board, that the owner has signed. */
#ifndef PORTABLE_SERVICE_IMAGE_CHECK_H
#define PORTABLE_SERVICE_IMAGE_CHECK_H

#include "journal.h"
#include "portable/service/crypto/rsa.h"

struct store;

struct image_check {
    const struct program_flash *flash;
    const struct store *store;
    const struct staged_image *image;
    const uint8_t *modulus; /* may be set after the start, in place of the owner's */
    uint32_t hashed_bytes;
    bool digest_matches;
    enum image_failure failure;
    struct sha256 hash;
    struct rsa_check signature;
};

/** @p flash, @p store and @p image must outlive the check. */
void image_check_start(struct image_check *check, const struct program_flash *flash,
                       const struct store *store, const struct staged_image *image);

/** Works for a millisecond or two. Once it has returned false, `failure` is the verdict. */
bool image_check_step(struct image_check *check);

#endif
