/* The application's half of an update: it stages an image, and confirms or fails one on trial. */
#ifndef PORTABLE_SERVICE_UPDATE_H
#define PORTABLE_SERVICE_UPDATE_H

#include "image_check.h"
#include "portable/service/message.h"

#define UPDATE_SILENCE_MS 10000UL
#define UPDATE_TRIAL_MS 120000UL /* an image that is not confirmed by then is rolled back */
#define UPDATE_PACKET_BYTES 192U
#define UPDATE_STATE_BYTES 12U /* what update_describe() appends */

enum update_command {
    UPDATE_BEGIN = SERVICE_UPDATE_BEGIN,
    UPDATE_PACKET,
    UPDATE_FINISH
};

/* Those after the first are in the order of enum image_failure. */
enum update_refusal {
    REFUSAL_NO_UPDATE = REFUSAL_FIRST_OF_UPDATE,
    REFUSAL_IMAGE_DAMAGED,
    REFUSAL_OTHER_BOARD,
    REFUSAL_IMAGE_SIGNATURE,
    REFUSAL_FLASH_FAILED,
    REFUSAL_IMAGE_SIZE,
    REFUSAL_PACKET_DAMAGED,
    REFUSAL_OUT_OF_ORDER,
    REFUSAL_ON_TRIAL
};

enum update_phase {
    UPDATE_IDLE,
    UPDATE_CLEARING,
    UPDATE_RECEIVING,
    UPDATE_CHECKING,
    UPDATE_FAILED,
    UPDATE_STAGED,
    UPDATE_TESTED /* the self-test's image has passed its check */
};

struct update {
    const struct store *store;
    struct journal journal;
    struct image_descriptor running;
    enum update_phase phase;
    enum image_failure failure;
    struct staged_image image;
    uint16_t cleared_pages;
    uint32_t received_bytes;
    uint32_t progress_ms;
    uint32_t started_ms;
    bool has_stepped;
    bool wants_restart;
    const uint8_t *test_modulus; /* while the self-test sends its image, in place of the owner's */
    struct image_check check;
};

/** Only reads. With no @p flash, the update's commands are unknown. */
void update_start(struct update *update, const struct program_flash *flash,
                  const struct store *store);

/**
 * For commands 0x28 to 0x2F. 0x28 has passed the signature check; none comes while riding. Returns
 * a refusal, or REFUSAL_NONE with @p reply filled in. @p reply may be @p request.
 */
uint8_t update_handle(struct update *update, const struct service_message *request,
                      struct service_message *reply, uint32_t now_ms);

/** The same for the self-test, which needs no reply. */
uint8_t update_run_command(struct update *update, const struct service_message *request,
                           uint32_t now_ms);

/** Erases at most one page, and only @p at_rest. A whole image needs about 2,000 calls. */
void update_step(struct update *update, uint32_t now_ms, bool at_rest);

/**
 * True only at rest. The bootloader may then take 15 s, during which only the monitor chip protects
 * the cells.
 */
bool update_wants_restart(const struct update *update);

/** Ends a trial, unless the image has already failed it. Otherwise it does nothing. */
void update_confirm(struct update *update);

/** Whether an image is on trial, and may still pass. */
bool update_is_on_trial(const struct update *update);

/** Fails that trial, so that the image before returns at the next rest. */
void update_give_up(struct update *update);

void update_describe(const struct update *update, struct service_message *info);

#endif
