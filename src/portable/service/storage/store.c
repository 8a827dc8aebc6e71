#include "portable/service/storage/store.h"

#include "portable/core/bytes.h"
#include "portable/service/crypto/crc32.h"
#include "portable/service/storage/pages.h"

#include <string.h>

#define VERSION 1U
#define WORD FLASH_WRITE_BYTES
#define TAG_LIMIT 256U

/*
 * A page starts with a mark that says its erase finished, a header of two words, and a mark that
 * says the header was written whole. The records follow.
 */
#define ERASED_AT 0U
#define HEADER_AT WORD
#define COMMITTED_AT (3 * WORD)
#define RECORDS_AT (4 * WORD)
#define HEADER_BYTES (2 * WORD)
enum {
    HEADER_VERSION = 3,
    HEADER_SEQUENCE = 4,
    HEADER_CRC = 8
};

/* A record is a tagged word with its tag and length, the value in whole words, and a CRC word. */
#define RECORD_BYTES(len) (((len) + WORD - 1) / WORD * WORD + 2 * WORD)
#define RESERVE_BYTES (2 * RECORD_BYTES(STORE_MAX_BYTES))

static const uint8_t magic[HEADER_VERSION] = {'B', 'S', 'T'};
static const uint8_t mark[WORD] = {0};

struct record {
    uint16_t at, len;
    uint8_t tag;
    struct byte_error error; /* its offset counts from the record's start */
};

static const struct record no_record = {0, 0, 0, {0, 0}};

static void read_bytes(const struct store *store, uint16_t page, uint16_t at, uint8_t *bytes,
                       uint16_t len)
{
    store->flash->read(store->flash->context, page_offset(page) + at, bytes, len);
}

/**
 * Reads the current page from byte @p from of a record on, and repairs what is known to be wrong.
 */
static void read_record(const struct store *store, const struct record *record, uint16_t from,
                        uint8_t *bytes, uint16_t len)
{
    read_bytes(store, store->page, (uint16_t)(record->at + from), bytes, len);
    if (record->error.at >= from && record->error.at - from < len) {
        bytes[record->error.at - from] ^= record->error.bits;
    }
}

static bool word_is(const struct store *store, uint16_t page, uint16_t at, const uint8_t *expected)
{
    uint8_t word[WORD];

    read_bytes(store, page, at, word, WORD);
    return memcmp(word, expected, WORD) == 0;
}

static bool write_word(const struct store *store, uint16_t page, uint16_t at, const uint8_t *word)
{
    return store->flash->write(store->flash->context, page_offset(page) + at, word) &&
           word_is(store, page, at, word);
}

static bool is_blank(const struct store *store, uint16_t page, uint16_t at, uint16_t end)
{
    uint8_t bytes[8 * WORD];

    while (at < end) {
        uint16_t len = (uint16_t)(end - at);

        len = len < sizeof bytes ? len : (uint16_t)sizeof bytes;
        read_bytes(store, page, at, bytes, len);
        if (!bytes_are_blank(bytes, len)) {
            return false;
        }
        at = (uint16_t)(at + len);
    }
    return true;
}

static uint32_t header_syndrome(const uint8_t header[HEADER_BYTES])
{
    return crc32_add(0, header, HEADER_CRC) ^ load_be(&header[HEADER_CRC], 4);
}

/** The page's version, or 0 if it has no header that is valid or can be repaired. */
static uint8_t read_page_header(const struct store *store, uint16_t page, uint32_t *sequence)
{
    uint8_t header[HEADER_BYTES];
    struct byte_error error;

    read_bytes(store, page, HEADER_AT, header, HEADER_BYTES);
    if (crc32_find_error(header_syndrome(header), HEADER_CRC, &error)) {
        header[error.at] ^= error.bits;
    }
    *sequence = load_be(&header[HEADER_SEQUENCE], 4);
    if (memcmp(header, magic, sizeof magic) != 0 || header_syndrome(header) != 0) {
        return 0;
    }
    return header[HEADER_VERSION];
}

static bool write_page_header(const struct store *store, uint16_t page)
{
    uint8_t header[HEADER_BYTES];

    memcpy(header, magic, sizeof magic);
    header[HEADER_VERSION] = VERSION;
    store_be(&header[HEADER_SEQUENCE], store->sequence, 4);
    store_be(&header[HEADER_CRC], crc32_add(0, header, HEADER_CRC), 4);
    return write_word(store, page, HEADER_AT, header) &&
           write_word(store, page, HEADER_AT + WORD, &header[WORD]);
}

static uint16_t end_of(const struct record *record)
{
    return (uint16_t)(record->at + RECORD_BYTES(record->len));
}

static void make_crc_word(uint8_t word[WORD], uint32_t crc)
{
    memset(word, 0, WORD);
    store_be(word, crc, 4);
}

/** False unless at most one byte of the record is wrong, counting its head. Notes that byte. */
static bool check_record(const struct store *store, struct record *record)
{
    const uint16_t crc_from = (uint16_t)(RECORD_BYTES(record->len) - WORD);
    uint8_t word[WORD];
    uint32_t crc = 0;

    for (uint16_t from = 0; from < crc_from; from += WORD) {
        read_record(store, record, from, word, WORD);
        crc = crc32_add(crc, word, WORD);
    }
    read_record(store, record, crc_from, word, WORD);
    const uint32_t syndrome = crc ^ load_be(word, 4);
    const int errors =
        (record->error.bits != 0) + (syndrome != 0) + (word[4] != 0) + (word[5] != 0);

    if (errors > 1) {
        return false;
    }
    if (word[4] != 0 || word[5] != 0) {
        record->error.at = (uint16_t)(crc_from + (word[4] != 0 ? 4U : 5U));
        record->error.bits = word[4] | word[5];
    }
    /*
     * The head has passed a check of its own, so an error that seems to be there is worse damage.
     */
    return syndrome == 0 ||
           (crc32_find_error(syndrome, crc_from, &record->error) && record->error.at >= WORD);
}

static bool parse_head(const uint8_t head[WORD], uint16_t end, struct record *record)
{
    record->tag = head[0];
    record->len = tagged_word_value(head);
    return tagged_word_is_valid(head) && record->len < FLASH_PAGE_BYTES && end_of(record) <= end;
}

/* A byte and its complement disagree, and the CRC says which of them is right. */
static bool repair_head(const struct store *store, uint8_t head[WORD], uint16_t end,
                        struct record *record)
{
    for (uint16_t i = 0; i < WORD; i++) {
        const uint8_t as_read = head[i];

        head[i] = (uint8_t)~head[(i + WORD / 2) % WORD];
        record->error.at = i;
        record->error.bits = head[i] ^ as_read;
        if (parse_head(head, end, record) && record->len <= STORE_MAX_BYTES &&
            check_record(store, record)) {
            return true;
        }
        head[i] = as_read;
    }
    return false;
}

/** False unless a record's head is at @p at, valid or repaired, and its record ends by @p end. */
static bool read_record_head(const struct store *store, uint16_t at, uint16_t end,
                             struct record *record)
{
    uint8_t head[WORD];

    if (at >= end) {
        return false;
    }
    read_bytes(store, store->page, at, head, WORD);
    *record = no_record;
    record->at = at;
    return tagged_word_is_valid(head) ? parse_head(head, end, record)
                                      : repair_head(store, head, end, record);
}

/**
 * Finds the tag's last record that passes its check. False if there is none, or it is a removal.
 */
static bool find_record(const struct store *store, uint8_t tag, struct record *found)
{
    for (uint16_t end = store->end;; end = found->at) {
        struct record record;

        *found = no_record;
        for (uint16_t at = RECORDS_AT; read_record_head(store, at, end, &record);
             at = end_of(&record)) {
            if (record.tag == tag) {
                *found = record;
            }
        }
        if (found->at == 0 || check_record(store, found)) {
            return found->len > 0;
        }
    }
}

/** The word of a value that starts at byte @p from. */
static void make_word(uint8_t word[WORD], const uint8_t *bytes, uint16_t len, uint16_t from)
{
    uint16_t left = (uint16_t)(len - from);

    memset(word, 0, WORD);
    memcpy(word, &bytes[from], left < WORD ? left : WORD);
}

static bool holds_value(const struct store *store, uint8_t tag, const uint8_t *bytes, uint16_t len)
{
    struct record record;
    uint8_t word[WORD];

    find_record(store, tag, &record);
    if (record.len != len || record.error.bits != 0) {
        return false;
    }
    for (uint16_t from = 0; from < len; from += WORD) {
        make_word(word, bytes, len, from);
        if (!word_is(store, store->page, (uint16_t)(record.at + WORD + from), word)) {
            return false;
        }
    }
    return true;
}

static bool write_record(const struct store *store, uint16_t page, const struct record *record,
                         const uint8_t *bytes)
{
    uint8_t word[WORD];
    uint16_t at = record->at;
    uint32_t crc = 0;

    tagged_word_make(word, record->tag, record->len);
    for (uint16_t from = 0;; from += WORD) {
        crc = crc32_add(crc, word, WORD);
        if (!write_word(store, page, at, word)) {
            return false;
        }
        at += WORD;
        if (from >= record->len) {
            break;
        }
        make_word(word, bytes, record->len, from);
    }
    make_crc_word(word, crc);
    return write_word(store, page, at, word);
}

static uint16_t page_after(const struct store *store, uint16_t page)
{
    do {
        bool inside = page >= FLASH_STORE_PAGE && page < FLASH_STORE_PAGE + FLASH_STORE_PAGES - 1;

        page = inside ? (uint16_t)(page + 1) : FLASH_STORE_PAGE;
    } while (page == store->page);
    return page;
}

/*
 * The pages are used in turn. One that a later version wrote is skipped, unless no other is left.
 */
static void choose_spare(struct store *store, uint16_t previous)
{
    uint16_t page = page_after(store, previous);
    uint32_t sequence;

    for (uint16_t i = 0;
         i < FLASH_STORE_PAGES && read_page_header(store, page, &sequence) > VERSION; i++) {
        page = page_after(store, page);
    }
    store->spare = page;
    /* A half-erased page can look blank, so only a new store trusts a page without the mark. */
    bool marked = word_is(store, page, ERASED_AT, mark);

    store->spare_erased = (marked || store->page == 0) &&
                          is_blank(store, page, marked ? HEADER_AT : ERASED_AT, FLASH_PAGE_BYTES);
}

static bool skip_spare(struct store *store)
{
    if (store->failures < FLASH_STORE_PAGES) {
        store->failures++;
    }
    choose_spare(store, store->spare);
    return false;
}

static bool erase_spare(struct store *store)
{
    store->spare_erased = store->flash->erase(store->flash->context, store->spare) &&
                          is_blank(store, store->spare, 0, FLASH_PAGE_BYTES) &&
                          write_word(store, store->spare, ERASED_AT, mark);
    return store->spare_erased || skip_spare(store);
}

/* Our own tags are copied first, and always fit. A later version's are kept while there is room. */
static bool copy_values(const struct store *store, uint8_t skipped_tag, uint16_t *end)
{
    uint8_t present[TAG_LIMIT / 8] = {0};
    struct record record;
    uint8_t word[WORD];

    for (uint16_t at = RECORDS_AT; read_record_head(store, at, store->end, &record);
         at = end_of(&record)) {
        present[record.tag / 8] |= (uint8_t)(1U << record.tag % 8);
    }
    for (uint16_t tag = 1; tag < TAG_LIMIT; tag++) {
        if (tag == skipped_tag || !(present[tag / 8] & 1U << tag % 8) ||
            !find_record(store, (uint8_t)tag, &record) ||
            *end + RECORD_BYTES(record.len) >
                FLASH_PAGE_BYTES - (tag < STORE_TAG_COUNT ? 0 : RESERVE_BYTES)) {
            continue;
        }
        for (uint16_t at = record.at; at < end_of(&record); at += WORD, *end += WORD) {
            read_record(store, &record, (uint16_t)(at - record.at), word, WORD);
            if (!write_word(store, store->spare, *end, word)) {
                return false;
            }
        }
    }
    return true;
}

/**
 * Copies every value to the spare page, with a new value for @p tag. The header is written last,
 * and makes that page the current one.
 */
static bool compact(struct store *store, uint8_t tag, const uint8_t *bytes, uint16_t len)
{
    struct record record = {RECORDS_AT, len, tag, {0, 0}};
    uint16_t end = len > 0 ? end_of(&record) : RECORDS_AT;

    /* Even if this fails, the spare may have a valid header, so the old page takes no more. */
    store->appendable = false;
    store->sequence++;
    if ((len > 0 && !write_record(store, store->spare, &record, bytes)) ||
        !copy_values(store, tag, &end) || !write_page_header(store, store->spare)) {
        return skip_spare(store);
    }
    store->page = store->spare;
    store->end = end;
    store->failures = 0;
    store->appendable = write_word(store, store->page, COMMITTED_AT, mark);
    choose_spare(store, store->page);
    return true;
}

static bool has_room(const struct store *store, uint16_t size)
{
    return store->appendable && size <= FLASH_PAGE_BYTES - store->end;
}

static void find_end(struct store *store)
{
    struct record record, last = no_record;

    store->end = RECORDS_AT;
    while (read_record_head(store, store->end, FLASH_PAGE_BYTES, &record)) {
        last = record;
        store->end = end_of(&record);
    }
    /* A half-written word may read differently at the next start, so nothing is added after one. */
    store->appendable = word_is(store, store->page, COMMITTED_AT, mark) &&
                        (last.at == 0 || (check_record(store, &last) && last.error.bits == 0)) &&
                        is_blank(store, store->page, store->end, FLASH_PAGE_BYTES);
}

/*
 * A half-written header may read as valid at a later start. It would then hide every record that
 * had been added to the old page since. Its second word is begun only once the first is whole.
 */
static bool spare_has_torn_header(const struct store *store)
{
    uint32_t sequence;

    return word_is(store, store->spare, ERASED_AT, mark) &&
           !is_blank(store, store->spare, HEADER_AT, HEADER_AT + WORD) &&
           !is_blank(store, store->spare, HEADER_AT + WORD, COMMITTED_AT) &&
           read_page_header(store, store->spare, &sequence) == 0;
}

void store_open(struct store *store, const struct program_flash *flash)
{
    uint32_t newest = 0;

    memset(store, 0, sizeof *store);
    store->flash = flash;
    if (!flash) {
        return;
    }
    for (uint16_t page = FLASH_STORE_PAGE; page < FLASH_STORE_PAGE + FLASH_STORE_PAGES; page++) {
        uint32_t sequence;
        uint8_t version = read_page_header(store, page, &sequence);

        if (version != 0 && sequence > store->sequence) {
            store->sequence = sequence;
        }
        if (version == VERSION && sequence > newest) {
            newest = sequence;
            store->page = page;
        }
    }
    if (store->page != 0) {
        find_end(store);
    }
    choose_spare(store, store->page);
    store->appendable = store->appendable && !spare_has_torn_header(store);
}

uint16_t store_load(const struct store *store, enum store_tag tag, uint8_t *bytes, uint16_t room)
{
    struct record record;

    if (!find_record(store, (uint8_t)tag, &record) || record.len > room) {
        return 0;
    }
    read_record(store, &record, WORD, bytes, record.len);
    return record.len;
}

bool store_save(struct store *store, enum store_tag tag, const uint8_t *bytes, uint16_t len,
                bool may_erase)
{
    struct record record = {store->end, len, (uint8_t)tag, {0, 0}};

    if (!store->flash || tag < STORE_SETTINGS || tag >= STORE_TAG_COUNT || len > STORE_MAX_BYTES) {
        return false;
    }
    if (store->appendable && holds_value(store, record.tag, bytes, len)) {
        return true;
    }
    if (has_room(store, (uint16_t)RECORD_BYTES(len))) {
        store->appendable = write_record(store, store->page, &record, bytes);
        if (store->appendable) {
            store->end = end_of(&record);
            return true;
        }
    }
    return (store->spare_erased || (may_erase && erase_spare(store))) &&
           compact(store, record.tag, bytes, len);
}

/*
 * Whether the current page reads right only with a repair, which an older bootloader cannot make.
 */
static bool needs_repair(const struct store *store)
{
    uint8_t header[HEADER_BYTES];
    struct record record;

    read_bytes(store, store->page, HEADER_AT, header, HEADER_BYTES);
    bool damaged = header_syndrome(header) != 0;

    for (uint16_t at = RECORDS_AT; read_record_head(store, at, store->end, &record);
         at = end_of(&record)) {
        damaged = damaged || record.error.bits != 0;
    }
    for (unsigned tag = STORE_SETTINGS; !damaged && tag < STORE_TAG_COUNT; tag++) {
        find_record(store, (uint8_t)tag, &record);
        damaged = record.error.bits != 0;
    }
    return damaged;
}

bool store_make_room(struct store *store)
{
    /* Once every page has failed in a row, erasing ahead of time would only add wear. */
    if (!store->flash || store->failures >= FLASH_STORE_PAGES) {
        return false;
    }
    if (!store->spare_erased) {
        erase_spare(store);
        return true;
    }
    if (store->page == 0 || (has_room(store, RESERVE_BYTES) && !needs_repair(store))) {
        return false;
    }
    compact(store, 0, NULL, 0);
    return true;
}
