#include "update.h"

#include "portable/service/crypto/crc16.h"
#include "portable/service/storage/pages.h"

#include <string.h>

#define BEGIN_BYTES (4U + 2U + SHA256_BYTES) /* size, board, digest */
#define OFFSET_BYTES 4U
#define CRC_BYTES 2U
#define RECOVERED_MS 1000UL
#define RESTART_DELAY_MS 1000UL /* for the client to hear that the image is staged */

static uint32_t bytes_to_receive(const struct update *update)
{
    return update->image.size_bytes + IMAGE_SIGNATURE_BYTES;
}

static void fail(struct update *update, enum image_failure failure)
{
    update->phase = UPDATE_FAILED;
    update->failure = failure;
}

static uint8_t refusal_for(enum image_failure failure)
{
    return (uint8_t)(REFUSAL_NO_UPDATE + (unsigned)failure);
}

static uint8_t begin(struct update *update, const struct service_message *request, uint32_t now_ms)
{
    if (request->len != BEGIN_BYTES) {
        return REFUSAL_MALFORMED;
    }
    if (load_be(&request->data[4], 2) != IMAGE_BOARD) {
        return REFUSAL_OTHER_BOARD;
    }
    if (!image_size_is_possible(load_be(request->data, 4))) {
        return REFUSAL_IMAGE_SIZE;
    }
    /* Another update would overwrite the last image that is known to be good. */
    if ((update->journal.state == IMAGE_ON_TRIAL && !update->test_modulus) ||
        update->phase == UPDATE_STAGED) {
        return REFUSAL_ON_TRIAL;
    }
    update->image.size_bytes = load_be(request->data, 4);
    memcpy(update->image.digest, &request->data[6], SHA256_BYTES);
    update->cleared_pages = 0;
    update->received_bytes = 0;
    update->progress_ms = now_ms;
    update->phase = UPDATE_CLEARING;
    return REFUSAL_NONE;
}

static uint8_t write_packet(struct update *update, const struct service_message *request,
                            uint32_t now_ms)
{
    const uint16_t checked = (uint16_t)(request->len - CRC_BYTES);
    const uint16_t len = (uint16_t)(checked - OFFSET_BYTES);
    const uint32_t offset = load_be(request->data, OFFSET_BYTES);

    if (request->len <= OFFSET_BYTES + CRC_BYTES || len > UPDATE_PACKET_BYTES ||
        len % FLASH_WRITE_BYTES != 0) {
        return REFUSAL_MALFORMED;
    }
    if (crc16_add(CRC16_START, request->data, checked) !=
        load_be(&request->data[checked], CRC_BYTES)) {
        return REFUSAL_PACKET_DAMAGED;
    }
    if (update->phase == UPDATE_CLEARING) {
        return REFUSAL_BUSY;
    }
    if (offset < update->received_bytes && offset + len == update->received_bytes) {
        return REFUSAL_NONE; /* a repeat, because our reply was lost */
    }
    if (offset != update->received_bytes || offset + len > bytes_to_receive(update)) {
        return REFUSAL_OUT_OF_ORDER;
    }
    if (!page_write(update->journal.flash, page_offset(FLASH_STAGED_PAGE) + offset,
                    &request->data[OFFSET_BYTES], len)) {
        fail(update, FAILURE_FLASH);
        return REFUSAL_FLASH_FAILED;
    }
    update->received_bytes += len;
    update->progress_ms = now_ms;
    return REFUSAL_NONE;
}

static uint8_t finish(struct update *update, const struct service_message *request)
{
    if (request->len != 0) {
        return REFUSAL_MALFORMED;
    }
    if (update->received_bytes != bytes_to_receive(update)) {
        return REFUSAL_OUT_OF_ORDER;
    }
    if (update->phase == UPDATE_RECEIVING) {
        image_check_start(&update->check, update->journal.flash, update->store, &update->image);
        update->check.modulus = update->test_modulus;
        update->phase = UPDATE_CHECKING;
    }
    return update->phase == UPDATE_STAGED ? REFUSAL_NONE : REFUSAL_BUSY;
}

static void abort_on_timeout(struct update *update, uint32_t now_ms)
{
    if (update->phase != UPDATE_STAGED && now_ms - update->progress_ms >= UPDATE_SILENCE_MS) {
        update->phase = UPDATE_IDLE;
    }
}

uint8_t update_run_command(struct update *update, const struct service_message *request,
                           uint32_t now_ms)
{
    if (update->journal.flash == NULL || request->command < UPDATE_BEGIN ||
        request->command > UPDATE_FINISH) {
        return REFUSAL_UNKNOWN_COMMAND;
    }
    abort_on_timeout(update, now_ms);
    if (request->command == UPDATE_BEGIN) {
        return begin(update, request, now_ms);
    }
    if (update->phase == UPDATE_IDLE) {
        return REFUSAL_NO_UPDATE;
    }
    if (update->phase == UPDATE_FAILED) {
        return refusal_for(update->failure);
    }
    return request->command == UPDATE_PACKET ? write_packet(update, request, now_ms)
                                             : finish(update, request);
}

uint8_t update_handle(struct update *update, const struct service_message *request,
                      struct service_message *reply, uint32_t now_ms)
{
    const uint8_t command = request->command;
    const uint8_t refusal = !update->test_modulus     ? update_run_command(update, request, now_ms)
                            : command == UPDATE_BEGIN ? REFUSAL_ON_TRIAL
                                                      : REFUSAL_NO_UPDATE;

    if (refusal == REFUSAL_NONE) {
        message_accept(reply, command);
    }
    return refusal;
}

/*
 * Erases the pages that the image will fill, and then the journal's spare. The bootloader has
 * usually left them blank already.
 */
static void erase_next_page(struct update *update)
{
    const struct program_flash *flash = update->journal.flash;
    const bool is_last = page_offset(update->cleared_pages) >= bytes_to_receive(update);
    const uint16_t page = is_last ? journal_spare_page(&update->journal)
                                  : (uint16_t)(FLASH_STAGED_PAGE + update->cleared_pages);

    update->cleared_pages++;
    if (!page_is_blank(flash, page) && !page_erase(flash, page)) {
        fail(update, FAILURE_FLASH);
    } else if (is_last) {
        update->phase = UPDATE_RECEIVING;
    }
}

static void step_image_check(struct update *update)
{
    struct image_descriptor descriptor;

    if (image_check_step(&update->check)) {
        return;
    }
    if (update->check.failure != FAILURE_NONE) {
        fail(update, update->check.failure);
        return;
    }
    if (update->test_modulus) {
        update->phase = UPDATE_TESTED;
        return;
    }
    (void)image_describe_slot(update->journal.flash, FLASH_STAGED_PAGE, &descriptor);
    memcpy(update->image.version, descriptor.version, IMAGE_VERSION_BYTES);
    if (journal_begin(&update->journal, &update->image)) {
        update->phase = UPDATE_STAGED;
    } else {
        fail(update, FAILURE_FLASH);
    }
}

/* True once a restart would bring back the image before. */
static bool trial_has_failed(struct update *update, uint32_t running_ms)
{
    struct journal *journal = &update->journal;

    if (journal->state != IMAGE_ON_TRIAL || running_ms < RECOVERED_MS) {
        return false;
    }
    if (journal->crashes_in_a_row > 0) {
        (void)journal_add_event(journal, EVENT_RECOVERED);
    }
    if (running_ms >= UPDATE_TRIAL_MS) {
        update_give_up(update);
    }
    return journal->failure != FAILURE_NONE;
}

void update_start(struct update *update, const struct program_flash *flash,
                  const struct store *store)
{
    memset(update, 0, sizeof *update);
    update->store = store;
    if (flash != NULL) {
        journal_open(&update->journal, flash);
        (void)image_describe_slot(flash, FLASH_RUNNING_PAGE, &update->running);
    }
}

void update_step(struct update *update, uint32_t now_ms, bool at_rest)
{
    if (!update->has_stepped) {
        update->has_stepped = true;
        update->started_ms = now_ms;
    }
    abort_on_timeout(update, now_ms);
    if (at_rest && update->phase == UPDATE_CLEARING) {
        erase_next_page(update);
        update->progress_ms = now_ms;
    } else if (at_rest && update->phase == UPDATE_CHECKING) {
        step_image_check(update);
        update->progress_ms = now_ms;
    }
    update->wants_restart =
        (trial_has_failed(update, now_ms - update->started_ms) ||
         (update->phase == UPDATE_STAGED && now_ms - update->progress_ms >= RESTART_DELAY_MS)) &&
        at_rest;
}

bool update_wants_restart(const struct update *update)
{
    return update->wants_restart;
}

bool update_is_on_trial(const struct update *update)
{
    return update->journal.state == IMAGE_ON_TRIAL && update->journal.failure == FAILURE_NONE;
}

void update_confirm(struct update *update)
{
    if (update_is_on_trial(update)) {
        (void)journal_set_state(&update->journal, IMAGE_CONFIRMED, FAILURE_NONE);
    }
}

void update_give_up(struct update *update)
{
    if (update_is_on_trial(update)) {
        (void)journal_add_event(&update->journal, EVENT_TIMED_OUT);
    }
}

void update_describe(const struct update *update, struct service_message *info)
{
    message_put(info, IMAGE_BOARD, 2);
    message_put_bytes(info, update->running.version, IMAGE_VERSION_BYTES);
    message_put(info, update->journal.updates, 2);
    message_put_bytes(info, update->journal.image.version, IMAGE_VERSION_BYTES);
    message_put(info, update->journal.state, 1);
    message_put(info, update->journal.failure, 1);
}
