#include "authority.h"

#include "crypto/sha256.h"

#include <string.h>

#define CHALLENGE_MS 60000UL

static void fingerprint_of(const uint8_t *modulus, uint8_t digest[SERVICE_DIGEST_BYTES])
{
    struct sha256 hash;

    sha256_start(&hash);
    sha256_add(&hash, modulus, SERVICE_KEY_BYTES);
    sha256_finish(&hash, digest);
}

static bool load_owner(const struct authority *authority, uint8_t owner[SERVICE_OWNER_BYTES])
{
    return store_load(authority->store, STORE_OWNER, owner, SERVICE_OWNER_BYTES) ==
           SERVICE_OWNER_BYTES;
}

static void follow_owner(struct authority *authority)
{
    uint8_t owner[SERVICE_OWNER_BYTES];

    boosted_timer_stop(&authority->challenge_open);
    boosted_timer_stop(&authority->enrolling);
    memset(authority->fingerprint, 0, sizeof authority->fingerprint);
    authority->has_owner = load_owner(authority, owner);
    if (authority->has_owner) {
        fingerprint_of(owner, authority->fingerprint);
        memcpy(authority->challenge, owner + SERVICE_KEY_BYTES, SERVICE_IDENTITY_BYTES);
    }
}

void authority_start(struct authority *authority, struct store *store)
{
    authority->store = store;
    follow_owner(authority);
}

void authority_run_timers(struct authority *authority, uint32_t now_ms)
{
    boosted_timer_expired(&authority->challenge_open, now_ms);
    boosted_timer_expired(&authority->enrolling, now_ms);
}

/*
 * Only when a challenge is first wanted, so that a ride costs no write. Anybody can ask, so it may
 * erase once a start: without that, a write that was cut would lock the owner out.
 */
static bool count_start(struct authority *authority, bool at_rest)
{
    const bool may_erase = at_rest && !authority->erase_spent;
    uint8_t bytes[4] = {0};

    authority->erase_spent = authority->erase_spent || at_rest;
    store_load(authority->store, STORE_STARTS, bytes, sizeof bytes);
    const uint32_t number = load_be(bytes, sizeof bytes) + 1;
    store_be(bytes, number, sizeof bytes);
    if (store_save(authority->store, STORE_STARTS, bytes, sizeof bytes, may_erase)) {
        authority->start_number = number;
    }
    return authority->start_number != 0;
}

uint8_t authority_challenge(struct authority *authority, struct service_message *reply,
                            bool at_rest, uint32_t now_ms)
{
    uint8_t *numbers = authority->challenge + SERVICE_IDENTITY_BYTES;

    if (!authority->has_owner) {
        return REFUSAL_NO_OWNER;
    }
    if (authority->start_number == 0 && !count_start(authority, at_rest)) {
        return REFUSAL_NOT_SAVED;
    }
    /* A stranger who asks too must not spoil the one that the owner is signing. */
    if (!authority->challenge_open.armed) {
        store_be(numbers, authority->start_number, 4);
        store_be(numbers + 4, ++authority->challenge_number, 4);
        boosted_timer_start(&authority->challenge_open, now_ms, CHALLENGE_MS);
    }
    message_put_bytes(reply, authority->challenge, sizeof authority->challenge);
    return REFUSAL_NONE;
}

uint8_t authority_take_part(struct authority *authority, const struct service_message *request)
{
    const bool of_key = request->command == SERVICE_KEY_PART;

    if (request->len < 2 || request->data[0] + (request->len - 1U) > SERVICE_KEY_BYTES) {
        return REFUSAL_MALFORMED;
    }
    if (of_key && authority->enrolling.armed) {
        return REFUSAL_BUSY;
    }
    memcpy((of_key ? authority->candidate : authority->signature) + request->data[0],
           request->data + 1, request->len - 1U);
    return REFUSAL_NONE;
}

uint8_t authority_begin_check(struct authority *authority, const struct service_message *request)
{
    uint8_t owner[SERVICE_OWNER_BYTES];
    uint8_t digest[SERVICE_DIGEST_BYTES];
    struct sha256 hash;

    if (!load_owner(authority, owner)) {
        return REFUSAL_NO_OWNER;
    }
    if (!authority->challenge_open.armed) {
        return REFUSAL_NO_CHALLENGE;
    }
    sha256_start(&hash);
    sha256_add(&hash, &request->command, 1);
    sha256_add(&hash, request->data, request->len);
    sha256_add(&hash, authority->challenge, sizeof authority->challenge);
    sha256_finish(&hash, digest);
    rsa_check_start(&authority->check, owner, authority->signature, digest);
    return REFUSAL_NONE;
}

enum rsa_result authority_check_step(struct authority *authority)
{
    const enum rsa_result result = rsa_check_step(&authority->check);

    if (result == RSA_GOOD) {
        boosted_timer_stop(&authority->challenge_open);
    }
    return result;
}

uint8_t authority_begin_enrolling(struct authority *authority,
                                  const struct service_message *request, uint32_t now_ms)
{
    uint8_t digest[SERVICE_DIGEST_BYTES];

    /* Or the press that is meant for one key could enrol another. */
    if (authority->enrolling.armed) {
        return REFUSAL_BUSY;
    }
    fingerprint_of(authority->candidate, digest);
    if (memcmp(digest, request->data + SERVICE_IDENTITY_BYTES, sizeof digest) != 0) {
        return REFUSAL_MALFORMED;
    }
    if (!rsa_modulus_is_usable(authority->candidate)) {
        return REFUSAL_WEAK_KEY;
    }
    memcpy(authority->candidate + SERVICE_KEY_BYTES, request->data, SERVICE_IDENTITY_BYTES);
    boosted_timer_start(&authority->enrolling, now_ms, SERVICE_ENROLLING_MS);
    return REFUSAL_NONE;
}

static bool replace_owner(struct authority *authority, uint16_t len)
{
    const bool saved = store_save(authority->store, STORE_OWNER, authority->candidate, len, true);

    follow_owner(authority);
    return saved;
}

bool authority_take_press(struct authority *authority)
{
    return authority->enrolling.armed && replace_owner(authority, SERVICE_OWNER_BYTES);
}

bool authority_forget_owner(struct authority *authority)
{
    return authority->has_owner && replace_owner(authority, 0);
}
