/*
 * Each stage reads one slot and writes another, and the journal says which stage is due. So a stage
 * that is cut short is simply done again.
 */
#include "boot.h"

#include "portable/service/crypto/crc16.h"
#include "portable/service/storage/pages.h"
#include "portable/service/storage/store.h"
#include "portable/service/update/image_check.h"

#include <string.h>

#define COPY_ATTEMPTS 3U

/* Reads the chunk at @p at of a slot that holds @p size_bytes, and returns the chunk's length. */
static uint16_t read_chunk(const struct boot_board *board, uint16_t slot, uint32_t at,
                           uint32_t size_bytes, uint8_t chunk[PAGE_CHUNK_BYTES])
{
    const uint16_t len =
        (uint16_t)(size_bytes - at < PAGE_CHUNK_BYTES ? size_bytes - at : PAGE_CHUNK_BYTES);

    board->feed_watchdog(board->context);
    board->flash->read(board->flash->context, page_offset(slot) + at, chunk, len);
    return len;
}

/* The slot's size without the blank pages at its end. */
static uint32_t used_bytes(const struct boot_board *board, uint16_t slot)
{
    uint16_t pages = FLASH_SLOT_PAGES;

    while (pages > 0 && page_is_blank(board->flash, (uint16_t)(slot + pages - 1))) {
        board->feed_watchdog(board->context);
        pages--;
    }
    return page_offset(pages);
}

static uint16_t crc_of(const struct boot_board *board, uint16_t slot)
{
    const uint32_t size_bytes = used_bytes(board, slot);
    uint8_t chunk[PAGE_CHUNK_BYTES];
    uint16_t crc = CRC16_START;

    for (uint32_t at = 0; at < size_bytes; at += PAGE_CHUNK_BYTES) {
        crc = crc16_add(crc, chunk, read_chunk(board, slot, at, size_bytes, chunk));
    }
    return crc;
}

static bool running_slot_holds(const struct boot_board *board, const struct staged_image *image)
{
    uint8_t chunk[PAGE_CHUNK_BYTES];
    struct sha256 hash;

    sha256_start(&hash);
    for (uint32_t at = 0; at < image->size_bytes; at += PAGE_CHUNK_BYTES) {
        sha256_add(&hash, chunk,
                   read_chunk(board, FLASH_RUNNING_PAGE, at, image->size_bytes, chunk));
    }
    sha256_finish(&hash, chunk);
    return memcmp(chunk, image->digest, SHA256_BYTES) == 0;
}

static bool clear_page(const struct boot_board *board, uint16_t page)
{
    board->feed_watchdog(board->context);
    return page_is_blank(board->flash, page) || page_erase(board->flash, page);
}

/* The needed pages are erased even if they look blank, since a half-erased page can look so. */
static bool clear_slot(const struct boot_board *board, uint16_t slot, uint32_t needed_bytes)
{
    bool cleared = true;

    for (uint16_t i = 0; cleared && i < FLASH_SLOT_PAGES; i++) {
        const uint16_t page = (uint16_t)(slot + i);

        board->feed_watchdog(board->context);
        cleared = page_offset(i) < needed_bytes ? page_erase(board->flash, page)
                                                : clear_page(board, page);
    }
    return cleared;
}

static bool copy_slot(const struct boot_board *board, uint16_t from, uint16_t to,
                      uint32_t size_bytes)
{
    uint8_t chunk[PAGE_CHUNK_BYTES];
    bool copied = false;

    for (unsigned attempt = 0; !copied && attempt < COPY_ATTEMPTS; attempt++) {
        copied = clear_slot(board, to, size_bytes);
        for (uint32_t at = 0; copied && at < size_bytes; at += PAGE_CHUNK_BYTES) {
            copied = page_write(board->flash, page_offset(to) + at, chunk,
                                read_chunk(board, from, at, size_bytes, chunk));
        }
    }
    return copied;
}

/*
 * Only this checks the owner's key, so a change of owner cannot block an image that was accepted.
 */
static enum image_failure verify_staged(const struct boot_board *board,
                                        const struct journal *journal)
{
    struct image_check check;
    struct store store;

    memset(&store, 0, sizeof store);
    store_open(&store, board->flash);
    image_check_start(&check, board->flash, &store, &journal->image);
    while (image_check_step(&check)) {
        board->feed_watchdog(board->context);
    }
    return check.failure;
}

static void accept_staged(const struct boot_board *board, struct journal *journal)
{
    enum image_failure failure = verify_staged(board, journal);

    if (failure == FAILURE_NONE && !copy_slot(board, FLASH_RUNNING_PAGE, FLASH_PREVIOUS_PAGE,
                                              used_bytes(board, FLASH_RUNNING_PAGE))) {
        failure = FAILURE_FLASH;
    }
    if (failure == FAILURE_NONE) {
        (void)journal_set_state(journal, IMAGE_INSTALLING, crc_of(board, FLASH_PREVIOUS_PAGE));
    } else {
        (void)journal_set_state(journal, IMAGE_REJECTED, (uint16_t)failure);
    }
}

static void install(const struct boot_board *board, struct journal *journal)
{
    const struct staged_image *image = &journal->image;

    if (image_size_is_possible(image->size_bytes) &&
        copy_slot(board, FLASH_STAGED_PAGE, FLASH_RUNNING_PAGE, image->size_bytes) &&
        running_slot_holds(board, image)) {
        (void)journal_set_state(journal, IMAGE_ON_TRIAL, FAILURE_NONE);
    } else {
        (void)journal_set_state(journal, IMAGE_RESTORING, FAILURE_FLASH);
    }
}

static void fail_trial(const struct boot_board *board, struct journal *journal)
{
    const bool is_intact = crc_of(board, FLASH_PREVIOUS_PAGE) == journal->previous_crc;

    (void)journal_set_state(
        journal, is_intact ? IMAGE_RESTORING : IMAGE_STRANDED,
        (uint16_t)(journal->failure != FAILURE_NONE ? journal->failure : FAILURE_UNCONFIRMED));
}

static void restore(const struct boot_board *board, struct journal *journal)
{
    if (copy_slot(board, FLASH_PREVIOUS_PAGE, FLASH_RUNNING_PAGE,
                  used_bytes(board, FLASH_PREVIOUS_PAGE))) {
        (void)journal_set_state(journal, IMAGE_FELL_BACK, (uint16_t)journal->failure);
    }
}

/* An erase by the application would delay its heartbeat, so its pages are erased here. */
static void erase_staging(const struct boot_board *board, struct journal *journal)
{
    (void)clear_slot(board, FLASH_STAGED_PAGE, 0);
    (void)clear_page(board, journal_spare_page(journal));
    (void)journal_add_event(journal, EVENT_STAGING_ERASED);
}

static bool is_half_copied(const struct journal *journal)
{
    return journal->state == IMAGE_INSTALLING || journal->state == IMAGE_RESTORING;
}

static bool needs_staging_erased(const struct journal *journal)
{
    return journal->state > IMAGE_STAGED && !is_half_copied(journal) && !journal->staging_erased;
}

/*
 * After a crash someone may be riding, so even an image that has failed its trial is started again.
 * The exception is one that cannot run for a second: it is of no use to a rider, and would never
 * ask for the restart that rolls it back.
 */
static bool trial_is_over(const struct journal *journal, enum boot_cause cause)
{
    if (journal->state != IMAGE_ON_TRIAL) {
        return false;
    }
    if (cause == BOOT_CRASHED) {
        return journal->crashes_in_a_row + 1U >= BOOT_CRASH_LOOP_LIMIT ||
               !journal_has_room_for_event(journal);
    }
    return journal->failure != FAILURE_NONE || journal->starts >= BOOT_TRIAL_STARTS;
}

bool boot_has_work(const struct boot_board *board, enum boot_cause cause)
{
    struct journal journal;

    journal_open(&journal, board->flash);
    return is_half_copied(&journal) || trial_is_over(&journal, cause) ||
           (cause != BOOT_CRASHED &&
            (journal.state == IMAGE_STAGED || needs_staging_erased(&journal)));
}

bool boot_run(const struct boot_board *board, enum boot_cause cause)
{
    struct journal journal;
    bool trial_over;

    journal_open(&journal, board->flash);
    trial_over = trial_is_over(&journal, cause);
    if (journal.state == IMAGE_ON_TRIAL && cause == BOOT_CRASHED) {
        (void)journal_add_event(&journal, EVENT_CRASHED);
    }
    if (trial_over) {
        fail_trial(board, &journal);
    }
    if (journal.state == IMAGE_STAGED && cause != BOOT_CRASHED) {
        accept_staged(board, &journal);
    }
    if (journal.state == IMAGE_INSTALLING) {
        install(board, &journal);
    }
    if (journal.state == IMAGE_RESTORING) {
        restore(board, &journal);
    }
    if (cause != BOOT_CRASHED && needs_staging_erased(&journal)) {
        erase_staging(board, &journal);
    }
    if (cause != BOOT_CRASHED && journal.state == IMAGE_ON_TRIAL) {
        (void)journal_add_event(&journal, EVENT_STARTED);
    }
    return !is_half_copied(&journal);
}
