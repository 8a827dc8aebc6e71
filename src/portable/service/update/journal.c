#include "journal.h"

#include "portable/core/bytes.h"
#include "portable/service/storage/pages.h"

#include <string.h>

#define MARK_BYTES FLASH_WRITE_BYTES /* a mark is a tagged word */
#define VERSION_AT 4U
#define DIGEST_AT 7U
#define HEADER_BYTES 42U
#define COMMIT_MARK_FORMAT_1 0x81U /* the first mark; its value counts the updates */
#define MARKS_AT (HEADER_BYTES + MARK_BYTES)
#define EVENTS_END (FLASH_PAGE_BYTES / 2) /* the other half is reserved for states */

static void read_mark(const struct program_flash *flash, uint16_t page, uint16_t at,
                      uint8_t mark[MARK_BYTES])
{
    flash->read(flash->context, page_offset(page) + at, mark, MARK_BYTES);
}

static bool write_mark(const struct program_flash *flash, uint16_t page, uint16_t at, uint8_t kind,
                       uint16_t value)
{
    uint8_t mark[MARK_BYTES];

    tagged_word_make(mark, kind, value);
    return page_write(flash, page_offset(page) + at, mark, MARK_BYTES);
}

static void apply_event(struct journal *journal, uint8_t event)
{
    switch (event) {
    case EVENT_STARTED:
        journal->starts++;
        break;
    case EVENT_CRASHED:
        journal->crashes_in_a_row++;
        journal->failure = FAILURE_CRASHED;
        break;
    case EVENT_RECOVERED:
        journal->crashes_in_a_row = 0;
        break;
    case EVENT_TIMED_OUT:
        journal->failure = FAILURE_UNCONFIRMED;
        break;
    case EVENT_STAGING_ERASED:
        journal->staging_erased = true;
        break;
    default:
        break;
    }
}

static void apply_mark(struct journal *journal, uint8_t kind, uint16_t value)
{
    if (kind >= IMAGE_STATE_COUNT) {
        apply_event(journal, kind);
        return;
    }
    journal->state = (enum image_state)kind;
    if (kind == IMAGE_INSTALLING) {
        journal->previous_crc = value;
    } else if (value < FAILURE_COUNT) {
        journal->failure = (enum image_failure)value;
    }
}

/* Reads marks up to the first blank one. */
static void apply_new_marks(struct journal *journal)
{
    uint8_t mark[MARK_BYTES];

    for (; journal->end < FLASH_PAGE_BYTES; journal->end += MARK_BYTES) {
        read_mark(journal->flash, journal->page, journal->end, mark);
        if (bytes_are_blank(mark, MARK_BYTES)) {
            return;
        }
        if (tagged_word_is_valid(mark)) {
            apply_mark(journal, mark[0], tagged_word_value(mark));
        }
    }
}

void journal_open(struct journal *journal, const struct program_flash *flash)
{
    uint8_t bytes[HEADER_BYTES];

    memset(journal, 0, sizeof *journal);
    journal->flash = flash;
    journal->end = FLASH_PAGE_BYTES;
    for (uint16_t i = 0; i < FLASH_BOOT_STATE_PAGES; i++) {
        const uint16_t page = (uint16_t)(FLASH_BOOT_STATE_PAGE + i);

        read_mark(flash, page, HEADER_BYTES, bytes);
        if (tagged_word_is_valid(bytes) && bytes[0] == COMMIT_MARK_FORMAT_1 &&
            tagged_word_value(bytes) > journal->updates) {
            journal->updates = tagged_word_value(bytes);
            journal->page = page;
        }
    }
    if (journal->updates == 0) {
        return;
    }
    flash->read(flash->context, page_offset(journal->page), bytes, HEADER_BYTES);
    journal->image.size_bytes = load_be(bytes, 4);
    memcpy(journal->image.version, &bytes[VERSION_AT], IMAGE_VERSION_BYTES);
    memcpy(journal->image.digest, &bytes[DIGEST_AT], SHA256_BYTES);
    journal->state = IMAGE_STAGED;
    journal->end = MARKS_AT;
    apply_new_marks(journal);
}

uint16_t journal_spare_page(const struct journal *journal)
{
    return journal->page == FLASH_BOOT_STATE_PAGE ? FLASH_BOOT_STATE_PAGE + 1
                                                  : FLASH_BOOT_STATE_PAGE;
}

bool journal_has_room_for_event(const struct journal *journal)
{
    return journal->end < EVENTS_END;
}

bool journal_begin(struct journal *journal, const struct staged_image *image)
{
    const struct program_flash *flash = journal->flash;
    const uint16_t page = journal_spare_page(journal);
    const uint16_t updates = (uint16_t)(journal->updates + 1U);
    uint8_t header[HEADER_BYTES];

    memset(header, 0xFF, sizeof header);
    store_be(header, image->size_bytes, 4);
    memcpy(&header[VERSION_AT], image->version, IMAGE_VERSION_BYTES);
    memcpy(&header[DIGEST_AT], image->digest, SHA256_BYTES);
    if (updates == 0 || !page_write(flash, page_offset(page), header, sizeof header) ||
        !write_mark(flash, page, HEADER_BYTES, COMMIT_MARK_FORMAT_1, updates)) {
        return false;
    }
    journal_open(journal, flash);
    return true;
}

/*
 * If a mark reads back wrong, the next word is tried. A word that stays blank cannot be skipped,
 * because readers stop at it.
 */
static bool append(struct journal *journal, uint8_t kind, uint16_t value, uint16_t limit)
{
    for (unsigned attempt = 0; attempt < 3 && journal->end < limit; attempt++) {
        const uint16_t at = journal->end;
        const bool written = write_mark(journal->flash, journal->page, at, kind, value);

        apply_new_marks(journal);
        if (written || journal->end == at) {
            return written;
        }
    }
    return false;
}

bool journal_set_state(struct journal *journal, enum image_state state, uint16_t value)
{
    return append(journal, (uint8_t)state, value, FLASH_PAGE_BYTES);
}

bool journal_add_event(struct journal *journal, enum journal_event event)
{
    return append(journal, (uint8_t)event, 0, EVENTS_END);
}
