#include "auth.h"

#include "crypto/sha256.h"

#include <string.h>

#define CHALLENGE_MS 60000UL
#define ASKING_MS 2500U /* two of a client's retries */

static void fingerprint_of(const uint8_t *modulus, uint8_t digest[SERVICE_DIGEST_BYTES])
{
    struct sha256 hash;

    sha256_start(&hash);
    sha256_add(&hash, modulus, SERVICE_KEY_BYTES);
    sha256_finish(&hash, digest);
}

static bool load_owner(const struct auth *auth, uint8_t owner[SERVICE_OWNER_BYTES])
{
    return store_load(auth->store, STORE_OWNER, owner, SERVICE_OWNER_BYTES) == SERVICE_OWNER_BYTES;
}

static void reload_owner(struct auth *auth)
{
    uint8_t owner[SERVICE_OWNER_BYTES];

    boosted_timer_stop(&auth->challenge_open);
    boosted_timer_stop(&auth->enrolling);
    memset(auth->fingerprint, 0, sizeof auth->fingerprint);
    auth->has_owner = load_owner(auth, owner);
    if (auth->has_owner) {
        fingerprint_of(owner, auth->fingerprint);
        memcpy(auth->challenge, owner + SERVICE_KEY_BYTES, SERVICE_IDENTITY_BYTES);
    }
}

void auth_start(struct auth *auth, struct store *store)
{
    auth->store = store;
    reload_owner(auth);
}

void auth_run_timers(struct auth *auth, uint32_t now_ms)
{
    boosted_timer_expired(&auth->challenge_open, now_ms);
    boosted_timer_expired(&auth->enrolling, now_ms);
    boosted_timer_expired(&auth->contested, now_ms);
    if (boosted_timer_expired(&auth->asking, now_ms)) {
        boosted_timer_stop(&auth->enrolling);
    }
}

/* The press that is meant for one key must not enrol another, so neither asker wins by persisting.
 */
static bool is_contested(struct auth *auth, uint32_t now_ms)
{
    if (auth->enrolling.armed || auth->contested.armed) {
        boosted_timer_stop(&auth->enrolling);
        boosted_timer_start(&auth->contested, now_ms, SERVICE_ENROLLING_MS);
    }
    return auth->contested.armed;
}

/*
 * Counts this start when the first challenge is requested, so that a ride costs no flash write.
 * Anybody can request one, so only one erase is allowed per start. That one is needed: otherwise a
 * write that was cut short would lock the owner out.
 */
static bool count_start(struct auth *auth, bool at_rest)
{
    const bool may_erase = at_rest && !auth->erase_used;
    uint8_t bytes[4] = {0};

    auth->erase_used = auth->erase_used || at_rest;
    store_load(auth->store, STORE_START_COUNT, bytes, sizeof bytes);
    const uint32_t number = load_be(bytes, sizeof bytes) + 1;
    store_be(bytes, number, sizeof bytes);
    if (store_save(auth->store, STORE_START_COUNT, bytes, sizeof bytes, may_erase)) {
        auth->start_number = number;
    }
    return auth->start_number != 0;
}

uint8_t auth_challenge(struct auth *auth, struct service_message *reply, bool at_rest,
                       uint32_t now_ms)
{
    uint8_t *numbers = auth->challenge + SERVICE_IDENTITY_BYTES;

    if (!auth->has_owner) {
        return REFUSAL_NO_OWNER;
    }
    if (auth->start_number == 0 && !count_start(auth, at_rest)) {
        return REFUSAL_NOT_SAVED;
    }
    /*
     * An open challenge is repeated, so a stranger cannot replace the one that the owner is
     * signing.
     */
    if (!auth->challenge_open.armed) {
        store_be(numbers, auth->start_number, 4);
        store_be(numbers + 4, ++auth->challenge_number, 4);
        boosted_timer_start(&auth->challenge_open, now_ms, CHALLENGE_MS);
    }
    message_put_bytes(reply, auth->challenge, sizeof auth->challenge);
    return REFUSAL_NONE;
}

uint8_t auth_receive_part(struct auth *auth, const struct service_message *request, uint32_t now_ms)
{
    const bool is_key = request->command == SERVICE_KEY_PART;

    if (request->len < 2 || request->data[0] + (request->len - 1U) > SERVICE_KEY_BYTES) {
        return REFUSAL_MALFORMED;
    }
    const bool is_same_key =
        auth->enrolling.armed &&
        memcmp(auth->candidate + request->data[0], request->data + 1, request->len - 1U) == 0;

    if (is_key && !is_same_key && is_contested(auth, now_ms)) {
        return REFUSAL_CONTESTED;
    }
    memcpy((is_key ? auth->candidate : auth->signature) + request->data[0], request->data + 1,
           request->len - 1U);
    return REFUSAL_NONE;
}

uint8_t auth_begin_check(struct auth *auth, const struct service_message *request)
{
    uint8_t owner[SERVICE_OWNER_BYTES];
    uint8_t digest[SERVICE_DIGEST_BYTES];
    struct sha256 hash;

    if (!load_owner(auth, owner)) {
        return REFUSAL_NO_OWNER;
    }
    if (!auth->challenge_open.armed) {
        return REFUSAL_NO_CHALLENGE;
    }
    sha256_start(&hash);
    sha256_add(&hash, &request->command, 1);
    sha256_add(&hash, request->data, request->len);
    sha256_add(&hash, auth->challenge, sizeof auth->challenge);
    sha256_finish(&hash, digest);
    rsa_check_start(&auth->check, owner, auth->signature, digest);
    return REFUSAL_NONE;
}

enum rsa_result auth_check_step(struct auth *auth)
{
    const enum rsa_result result = rsa_check_step(&auth->check);

    if (result == RSA_GOOD) {
        boosted_timer_stop(&auth->challenge_open);
    }
    return result;
}

uint8_t auth_begin_enrolling(struct auth *auth, const struct service_message *request,
                             uint32_t now_ms)
{
    uint8_t digest[SERVICE_DIGEST_BYTES];

    fingerprint_of(auth->candidate, digest);

    const bool is_candidate =
        memcmp(digest, request->data + SERVICE_IDENTITY_BYTES, sizeof digest) == 0;

    if (auth->enrolling.armed && is_candidate) {
        auth_keep_enrolling(auth, now_ms); /* the same asker again */
        return REFUSAL_NONE;
    }
    if (is_contested(auth, now_ms)) {
        return REFUSAL_CONTESTED;
    }
    if (!is_candidate) {
        return REFUSAL_MALFORMED;
    }
    if (!rsa_modulus_is_usable(auth->candidate)) {
        return REFUSAL_WEAK_KEY;
    }
    memcpy(auth->candidate + SERVICE_KEY_BYTES, request->data, SERVICE_IDENTITY_BYTES);
    boosted_timer_start(&auth->enrolling, now_ms, SERVICE_ENROLLING_MS);
    auth_keep_enrolling(auth, now_ms);
    auth->press_counts = false;
    return REFUSAL_NONE;
}

void auth_keep_enrolling(struct auth *auth, uint32_t now_ms)
{
    boosted_timer_start(&auth->asking, now_ms, ASKING_MS);
}

/* Everybody on the bus sees the button go down, and could ask just then. */
void auth_note_press(struct auth *auth)
{
    auth->press_counts = auth->enrolling.armed;
}

static bool replace_owner(struct auth *auth, uint16_t len)
{
    const bool saved = store_save(auth->store, STORE_OWNER, auth->candidate, len, true);

    reload_owner(auth);
    return saved;
}

bool auth_confirm_enrolment(struct auth *auth)
{
    return auth->enrolling.armed && auth->press_counts && replace_owner(auth, SERVICE_OWNER_BYTES);
}

bool auth_forget_owner(struct auth *auth)
{
    return auth->has_owner && replace_owner(auth, 0);
}
