#include "portable/service/storage/log_ring.h"

#include "portable/core/bytes.h"
#include "portable/service/crypto/crc32.h"
#include "portable/service/storage/pages.h"

#include <string.h>

#define VERSION 1U
#define SLOT_BYTES 128U
#define SECTOR_SLOTS (LOG_CHIP_SECTOR_BYTES / SLOT_BYTES)
#define SLOTS ((uint32_t)(LOG_CHIP_BYTES / SLOT_BYTES))
#define SECTORS ((uint16_t)(LOG_CHIP_BYTES / LOG_CHIP_SECTOR_BYTES))
/*
 * Writing stops after this many bad slots in a row. So a sector that is in use has a valid slot
 * among its first MAX_BAD_SLOTS.
 */
#define MAX_BAD_SLOTS 3U
#define READS_PER_STEP 3U
/* An erase takes 300 ms at most. */
#define BUSY_TIMEOUT_MS 1000U

enum {
    AT_VERSION = 2,
    AT_LEN = 3,
    AT_NUMBER = 4,
    AT_OLDEST = 8,
    AT_RECORD = 12,
    AT_CRC = 124
};

enum phase {
    STOPPED,
    TRY_FIRST_SECTOR,
    TRY_LAST_SECTOR,
    FIND_SECTOR,
    FIND_SLOT,
    UNPROTECT,
    ERASE,
    WRITE,
    VERIFY,
    WORN_OUT
};

static const uint8_t magic[AT_VERSION] = {'B', 'L'};

static uint32_t address_of(uint32_t number)
{
    return number % SLOTS * SLOT_BYTES;
}

static bool read_slot(struct log_ring *ring, uint32_t number, uint8_t slot[SLOT_BYTES])
{
    return log_chip_read(ring->chip, address_of(number), slot, SLOT_BYTES);
}

/** Whether the slot has an intact record, of any version and lap, at the address of @p number. */
static bool is_valid(const uint8_t slot[SLOT_BYTES], uint32_t number)
{
    return memcmp(slot, magic, sizeof magic) == 0 &&
           address_of(load_be(&slot[AT_NUMBER], 4)) == address_of(number) &&
           load_be(&slot[AT_CRC], 4) == crc32_add(0, slot, AT_CRC);
}

static void count_dropped(struct log_ring *ring, uint8_t count)
{
    ring->dropped =
        ring->dropped > UINT16_MAX - count ? UINT16_MAX : (uint16_t)(ring->dropped + count);
}

/* A sector is erased as the ring enters it, even if it looks blank: an erase may have been cut. */
static void advance_to(struct log_ring *ring, uint32_t next)
{
    uint32_t sector_end = next - next % SECTOR_SLOTS + SECTOR_SLOTS;

    ring->next = next;
    if (sector_end > SLOTS && ring->oldest < sector_end - SLOTS) {
        ring->oldest = sector_end - SLOTS;
    }
    ring->phase = next % SECTOR_SLOTS == 0 ? ERASE : WRITE;
}

static void narrow_search(struct log_ring *ring, uint16_t low, uint16_t high)
{
    ring->low = low;
    ring->high = high;
    ring->phase = high - low > 1 ? FIND_SECTOR : FIND_SLOT;
}

/* A binary search. The sectors from 0 to the newest are of the same lap, and no later one is. */
static void find_sector(struct log_ring *ring)
{
    uint16_t sector = (uint16_t)((ring->low + ring->high) / 2);

    if (ring->phase == TRY_LAST_SECTOR) {
        sector = SECTORS - 1;
    }
    uint32_t place = (uint32_t)sector * SECTOR_SLOTS + ring->bad_reads;
    uint8_t slot[SLOT_BYTES];

    if (!read_slot(ring, place, slot)) {
        return;
    }
    bool valid = is_valid(slot, place);
    uint32_t base = load_be(&slot[AT_NUMBER], 4) - place;

    if (!valid && ++ring->bad_reads < MAX_BAD_SLOTS) {
        return;
    }
    ring->bad_reads = 0;
    if (ring->phase != FIND_SECTOR && !valid) {
        /* Sector 0 is also empty for a moment at the start of each lap. */
        ring->phase = ring->phase == TRY_FIRST_SECTOR ? TRY_LAST_SECTOR : UNPROTECT;
    } else if (ring->phase != FIND_SECTOR) {
        ring->base = base;
        narrow_search(ring, sector, SECTORS);
    } else if (valid && base == ring->base) {
        narrow_search(ring, sector, ring->high);
    } else {
        narrow_search(ring, ring->low, sector);
    }
}

/* Searches back from the end of the sector, for the last used slot and the last valid one. */
static void find_slot(struct log_ring *ring)
{
    uint32_t number = ring->base + (uint32_t)ring->high * SECTOR_SLOTS - 1 - ring->bad_reads;
    uint8_t slot[SLOT_BYTES];

    if (!read_slot(ring, number, slot)) {
        return;
    }
    bool valid = is_valid(slot, number);

    if (ring->next == 0 && !bytes_are_blank(slot, SLOT_BYTES)) {
        ring->next = number + 1;
    }
    if (valid) {
        ring->oldest = load_be(&slot[AT_OLDEST], 4);
    }
    if (valid || ++ring->bad_reads == SECTOR_SLOTS) {
        ring->bad_reads = 0;
        ring->phase = UNPROTECT;
    }
}

/* The log is cleared by an empty record that names the record after it as the oldest. */
static void write_next(struct log_ring *ring)
{
    uint8_t slot[SLOT_BYTES] = {0};

    memcpy(slot, magic, sizeof magic);
    slot[AT_VERSION] = VERSION;
    store_be(&slot[AT_NUMBER], ring->next, 4);
    store_be(&slot[AT_OLDEST], ring->clear_pending ? ring->next + 1 : ring->oldest, 4);
    if (!ring->clear_pending) {
        slot[AT_LEN] = ring->queue[ring->first_queued].len;
        memcpy(&slot[AT_RECORD], ring->queue[ring->first_queued].bytes, slot[AT_LEN]);
    }
    ring->written_crc = crc32_add(0, slot, AT_CRC);
    store_be(&slot[AT_CRC], ring->written_crc, 4);
    if (log_chip_write(ring->chip, address_of(ring->next), slot, SLOT_BYTES)) {
        ring->clearing = ring->clear_pending;
        ring->phase = VERIFY;
    }
}

static void verify(struct log_ring *ring)
{
    uint8_t slot[SLOT_BYTES];

    if (!read_slot(ring, ring->next, slot)) {
        return;
    }
    bool good = is_valid(slot, ring->next) && load_be(&slot[AT_CRC], 4) == ring->written_crc;

    ring->bad_writes = good ? 0 : (uint8_t)(ring->bad_writes + 1);
    if (ring->clear_pending) {
        ring->oldest = ring->next + 1;
        ring->clear_pending = !(good && ring->clearing);
    } else if (good) {
        ring->first_queued = (uint8_t)((ring->first_queued + 1) % LOG_QUEUE_RECORDS);
        ring->queued--;
    }
    advance_to(ring, ring->next + 1);
    if (ring->bad_writes == MAX_BAD_SLOTS) {
        count_dropped(ring, ring->queued);
        ring->queued = 0;
        ring->phase = WORN_OUT;
    }
}

static void search(struct log_ring *ring)
{
    for (uint8_t i = 0; i < READS_PER_STEP && ring->phase < UNPROTECT; i++) {
        if (ring->phase == FIND_SLOT) {
            find_slot(ring);
        } else {
            find_sector(ring);
        }
    }
    if (ring->phase == UNPROTECT && log_chip_unprotect(ring->chip)) {
        ring->oldest = ring->clear_pending ? ring->next : ring->oldest;
        advance_to(ring, ring->next);
        ring->ready = true;
    }
}

void log_ring_start(struct log_ring *ring, struct log_chip *chip)
{
    memset(ring, 0, sizeof *ring);
    ring->chip = chip;
    ring->phase = TRY_FIRST_SECTOR;
}

void log_ring_step(struct log_ring *ring, uint32_t now_ms)
{
    if (ring->phase == STOPPED || ring->phase == WORN_OUT) {
        return;
    }
    if (ring->phase == WRITE && ring->queued == 0 && !ring->clear_pending) {
        ring->last_ready_ms = now_ms;
        return;
    }
    if (!log_chip_is_ready(ring->chip)) {
        if (now_ms - ring->last_ready_ms > BUSY_TIMEOUT_MS) {
            ring->chip->answers = false;
        }
        return;
    }
    ring->last_ready_ms = now_ms;
    if (!ring->ready) {
        search(ring);
    } else if (ring->phase == WRITE) {
        write_next(ring);
    } else if (ring->phase == VERIFY) {
        verify(ring);
    } else if (log_chip_erase_sector(ring->chip, address_of(ring->next))) {
        ring->phase = WRITE;
    }
}

bool log_ring_add(struct log_ring *ring, const uint8_t *record, uint8_t len)
{
    if (ring->phase == STOPPED) {
        return false;
    }
    if (len == 0 || len > LOG_RECORD_BYTES || ring->queued == LOG_QUEUE_RECORDS ||
        ring->phase == WORN_OUT) {
        count_dropped(ring, 1);
        return false;
    }
    uint8_t place = (uint8_t)((ring->first_queued + ring->queued++) % LOG_QUEUE_RECORDS);

    ring->queue[place].len = len;
    memcpy(ring->queue[place].bytes, record, len);
    return true;
}

int16_t log_ring_read(struct log_ring *ring, uint32_t number, uint8_t record[LOG_RECORD_BYTES])
{
    uint8_t slot[SLOT_BYTES];

    if (ring->phase == STOPPED ||
        (ring->ready && (number < ring->oldest || number >= ring->next))) {
        return 0;
    }
    if (!ring->ready || !read_slot(ring, number, slot)) {
        return ring->chip->answers ? -1 : 0;
    }
    if (!is_valid(slot, number) || load_be(&slot[AT_NUMBER], 4) != number ||
        slot[AT_VERSION] != VERSION || slot[AT_LEN] > LOG_RECORD_BYTES) {
        return 0;
    }
    memcpy(record, &slot[AT_RECORD], slot[AT_LEN]);
    return slot[AT_LEN];
}

void log_ring_clear(struct log_ring *ring)
{
    ring->queued = 0;
    ring->clear_pending = true;
    ring->oldest = ring->next;
}
