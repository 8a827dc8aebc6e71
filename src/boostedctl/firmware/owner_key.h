/* The owner's private key, which signs every change. */
#ifndef BOOSTEDCTL_FIRMWARE_OWNER_KEY_H
#define BOOSTEDCTL_FIRMWARE_OWNER_KEY_H

#include "lib/support/error.h"
#include "portable/service/message.h"

struct owner_key {
    struct evp_pkey_st *pair;
    const char *path;
    uint8_t modulus[SERVICE_KEY_BYTES];
    uint8_t fingerprint[SERVICE_DIGEST_BYTES];
};

/** The caller zeroes @p key first, and must close it even after a failure. */
bool owner_key_open(struct owner_key *key, const char *path, struct error *error);
void owner_key_close(struct owner_key *key);

/** RSASSA-PKCS1-v1_5 over the SHA-256 of @p bytes. */
bool owner_key_sign(struct owner_key *key, const uint8_t *bytes, size_t size,
                    uint8_t signature[SERVICE_KEY_BYTES], struct error *error);

#endif
