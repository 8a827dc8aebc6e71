#include "boostedd/packs/state_file.h"

#include "lib/support/log.h"
#include "lib/support/new_file.h"
#include "portable/core/bytes.h"
#include "portable/service/crypto/crc32.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAGIC "BPAK"
#define VERSION 1
#define MAX_SET_ASIDE 1000

enum {
    AT_VERSION = 4,
    AT_CHEMISTRY = 6,
    AT_DESIGN_MAH = 7,
    AT_CAPACITY_MAH = 9,
    AT_SOC = 11,
    AT_FULL = 13,
    AT_LATCHED = 15,
    AT_COUNT = 19,
    AT_EVENTS = 20,
    EVENT_BYTES = 10,
    CRC_BYTES = 4,
    MAX_BYTES = AT_EVENTS + BOOSTED_FAULT_RING_SIZE * EVENT_BYTES + CRC_BYTES
};

_Static_assert(MAX_BYTES <= CRC32_MAX_REPAIR_BYTES, "any one byte can be repaired");

static size_t encode(const struct boosted_pack_design *design, const struct bms_saved_state *memory,
                     uint8_t bytes[MAX_BYTES])
{
    const struct boosted_fault_event *event;
    uint8_t *end = bytes + AT_EVENTS;
    uint8_t count = 0;

    memcpy(bytes, MAGIC, AT_VERSION);
    store_le(bytes + AT_VERSION, VERSION, 2);
    bytes[AT_CHEMISTRY] = (uint8_t)design->chemistry;
    store_le(bytes + AT_DESIGN_MAH, design->capacity_mah, 2);
    store_le(bytes + AT_CAPACITY_MAH, memory->capacity_mah, 2);
    store_le(bytes + AT_SOC, memory->soc_centi_percent, 2);
    store_le(bytes + AT_FULL, memory->full_centi_percent, 2);
    store_le(bytes + AT_LATCHED, memory->latched, 4);
    for (; (event = boosted_fault_ring_at(&memory->ring, count)); count++) {
        end = store_le(end, event->time_s, 4);
        *end++ = event->fault;
        *end++ = event->where;
        end = store_le(end, (uint32_t)event->value, 4);
    }
    bytes[AT_COUNT] = count;
    end = store_le(end, crc32_add(0, bytes, (uint16_t)(end - bytes)), CRC_BYTES);
    return (size_t)(end - bytes);
}

/* 0 if the CRC at the end is right. */
static uint32_t syndrome_of(const uint8_t *bytes, size_t size)
{
    return crc32_add(0, bytes, (uint16_t)(size - CRC_BYTES)) ^
           load_le(bytes + size - CRC_BYTES, CRC_BYTES);
}

/* Returns NULL, or what is wrong with it. */
static const char *decode(const uint8_t *bytes, size_t size, struct bms_saved_state *memory)
{
    if (size < AT_EVENTS + CRC_BYTES || memcmp(bytes, MAGIC, AT_VERSION) != 0) {
        return "it is cut short, or is not a pack state file";
    }
    if (load_le(bytes + AT_VERSION, 2) != VERSION) {
        return "it is of a format that this version does not know";
    }
    if (size != AT_EVENTS + (size_t)bytes[AT_COUNT] * EVENT_BYTES + CRC_BYTES ||
        syndrome_of(bytes, size) != 0) {
        return "it fails its CRC";
    }
    *memory = (struct bms_saved_state){
        .capacity_mah = (uint16_t)load_le(bytes + AT_CAPACITY_MAH, 2),
        .soc_centi_percent = (uint16_t)load_le(bytes + AT_SOC, 2),
        .full_centi_percent = (uint16_t)load_le(bytes + AT_FULL, 2),
        .latched = load_le(bytes + AT_LATCHED, 4),
    };
    bool known = (memory->latched & ~FAULTS_THAT_MAY_LATCH) == 0 &&
                 memory->soc_centi_percent <= BOOSTED_SOC_FULL;
    for (const uint8_t *at = bytes + AT_EVENTS; at < bytes + size - CRC_BYTES; at += EVENT_BYTES) {
        const struct boosted_fault_event event = {load_le(at, 4), at[4], at[5],
                                                  (int32_t)load_le(at + 6, 4)};

        known = known && event.fault < FAULT_COUNT;
        boosted_fault_ring_add(&memory->ring, &event);
    }
    return known ? NULL : "it holds values that this version does not know";
}

/* Returns whether one wrong byte explained a wrong CRC, and has been put right. */
static bool repair(uint8_t *bytes, size_t size)
{
    struct byte_error error;

    if (size < AT_EVENTS + CRC_BYTES ||
        !crc32_find_error(syndrome_of(bytes, size), (uint16_t)(size - CRC_BYTES), &error)) {
        return false;
    }
    const size_t crc_at = size - CRC_BYTES;
    /* This file's CRC has its lowest byte first. */
    bytes[error.at < crc_at ? error.at : size - 1 - (error.at - crc_at)] ^= error.bits;
    return true;
}

static enum state_file_result set_aside(const char *path, const char *why, const char *subject)
{
    char aside[PATH_MAX + 16];
    unsigned number = 1;

    do {
        snprintf(aside, sizeof aside, "%s.bad%u", path, number);
    } while (access(aside, F_OK) == 0 && number++ < MAX_SET_ASIDE);
    if (number > MAX_SET_ASIDE || rename(path, aside) != 0) {
        log_error(subject, "%s: %s, and it cannot be set aside; nothing will be saved", path, why);
        return STATE_FILE_IN_PLACE;
    }
    log_warning(subject, "%s: %s; it is now %s, and the capacity and the faults start afresh", path,
                why, aside);
    return STATE_FILE_ABSENT;
}

enum state_file_result state_file_load(const char *path, const struct boosted_pack_design *design,
                                       struct bms_saved_state *memory, const char *subject)
{
    uint8_t bytes[MAX_BYTES + 1];
    struct stat file;
    const int fd = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);

    if (fd < 0 && errno == ENOENT) {
        return STATE_FILE_ABSENT;
    }
    const bool odd = fd >= 0 && fstat(fd, &file) == 0 && !S_ISREG(file.st_mode);
    const ssize_t size = fd >= 0 && !odd ? read(fd, bytes, sizeof bytes) : -1;
    if (size < 0) {
        log_error(subject, "cannot read %s: %s; nothing will be saved", path,
                  odd ? "it is not a file" : strerror(errno));
    }
    if (fd >= 0) {
        close(fd);
    }
    if (size < 0) {
        return STATE_FILE_IN_PLACE;
    }
    const bool repaired = repair(bytes, (size_t)size);
    const char *damage = decode(bytes, (size_t)size, memory);
    if (damage) {
        return set_aside(path, damage, subject);
    }
    if (repaired) {
        log_warning(subject,
                    "%s had a damaged byte, which its CRC has repaired; the disk may be failing",
                    path);
    }
    if (bytes[AT_CHEMISTRY] != design->chemistry ||
        load_le(bytes + AT_DESIGN_MAH, 2) != design->capacity_mah) {
        log_warning(subject,
                    "%s is of a pack with another chemistry or capacity; only its faults "
                    "are kept",
                    path);
        memory->capacity_mah = design->capacity_mah;
        memory->full_centi_percent = BOOSTED_SOC_FULL;
    }
    return STATE_FILE_LOADED;
}

bool state_file_save(const char *path, const struct boosted_pack_design *design,
                     const struct bms_saved_state *memory, struct error *error)
{
    uint8_t bytes[MAX_BYTES];
    const size_t size = encode(design, memory, bytes);

    return new_file_write(path, bytes, size, error);
}
