/* Who may change the battery: the owner's key, the challenge, and enrolment. */
#ifndef PORTABLE_SERVICE_AUTH_H
#define PORTABLE_SERVICE_AUTH_H

#include "boosted/schedule.h"
#include "crypto/rsa.h"
#include "message.h"
#include "storage/store.h"

/**
 * has_owner, fingerprint and enrolling may be read. Each function below that returns a uint8_t
 * returns an enum service_refusal.
 */
struct auth {
    bool has_owner;
    uint8_t fingerprint[SERVICE_DIGEST_BYTES];
    struct boosted_timer enrolling;

    struct boosted_timer asking;    /* the request to enrol lapses with it */
    struct boosted_timer contested; /* nobody may enrol meanwhile */
    bool press_counts;              /* it began while the request waited */
    struct store *store;
    uint8_t challenge[SERVICE_CHALLENGE_BYTES];
    struct boosted_timer challenge_open;
    uint32_t start_number; /* 0 until it has been saved */
    bool erase_used;
    uint32_t challenge_number;
    uint8_t signature[SERVICE_KEY_BYTES];
    uint8_t candidate[SERVICE_OWNER_BYTES]; /* the owner that is being enrolled */
    struct rsa_check check;
};

void auth_start(struct auth *auth, struct store *store);
void auth_run_timers(struct auth *auth, uint32_t now_ms);

uint8_t auth_challenge(struct auth *auth, struct service_message *reply, bool at_rest,
                       uint32_t now_ms);

/** For SERVICE_SIGNATURE_PART and SERVICE_KEY_PART. */
uint8_t auth_receive_part(struct auth *auth, const struct service_message *request,
                          uint32_t now_ms);

/** Unless this refuses, call auth_check_step() until it gives the result. */
uint8_t auth_begin_check(struct auth *auth, const struct service_message *request);
enum rsa_result auth_check_step(struct auth *auth);

/**
 * If there is an owner, the signature of @p request has been checked. The owner changes only when
 * the button is pressed.
 */
uint8_t auth_begin_enrolling(struct auth *auth, const struct service_message *request,
                             uint32_t now_ms);

/** The asker is still there. Call it for each request for info. */
void auth_keep_enrolling(struct auth *auth, uint32_t now_ms);

/** The button has gone down. */
void auth_note_press(struct auth *auth);

/** Each returns whether it changed the owner. */
bool auth_confirm_enrolment(struct auth *auth);
bool auth_forget_owner(struct auth *auth);

#endif
