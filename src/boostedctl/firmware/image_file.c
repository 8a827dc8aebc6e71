#include "boostedctl/firmware/image_file.h"

#include "lib/support/memory.h"
#include "portable/core/bytes.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define RECORD_HEAD_BYTES 4U /* the count, the offset and the kind */
#define RECORD_MAX_BYTES (RECORD_HEAD_BYTES + UINT8_MAX + 1)
#define LINE_MAX_BYTES (2 * RECORD_MAX_BYTES + 16)
#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

enum record_kind {
    RECORD_DATA,
    RECORD_END,
    RECORD_SEGMENT,
    RECORD_SEGMENT_START,
    RECORD_UPPER_ADDRESS,
    RECORD_LINEAR_START
};

struct hex_reader {
    struct image_file *image;
    uint32_t base;
    bool ended;
    bool given[IMAGE_MAX_BYTES];
};

/* The file has four bytes for each 24-bit instruction, at twice its address. The fourth is 0. */
static bool take_byte(struct hex_reader *reader, uint64_t place, uint8_t byte, struct error *error)
{
    const uint64_t address = place / 4 * 2;
    struct image_file *image = reader->image;

    if (address < IMAGE_ADDRESS || address >= IMAGE_END_ADDRESS) {
        return FAIL(error,
                    "address 0x%" PRIX64 " is outside the application's slot, 0x%lX to 0x%lX; an "
                    "update takes boostedd-update.hex, not the image for a programmer",
                    address, IMAGE_ADDRESS, IMAGE_END_ADDRESS - 1);
    }
    if (place % 4 == 3) {
        return byte == 0 || FAIL(error,
                                 "the instruction at 0x%" PRIX64
                                 " has more than 24 bits, so this is not for a dsPIC",
                                 address);
    }
    const uint32_t at = (uint32_t)((address - IMAGE_ADDRESS) / 2 * 3 + place % 4);
    const uint32_t end = (at / FLASH_WRITE_BYTES + 1) * FLASH_WRITE_BYTES;

    if (reader->given[at] && image->bytes[at] != byte) {
        return FAIL(error, "address 0x%" PRIX64 " is given two different values", address);
    }
    reader->given[at] = true;
    image->bytes[at] = byte;
    if (end > image->size_bytes) {
        image->size_bytes = end;
    }
    return true;
}

static bool take_record(struct hex_reader *reader, const uint8_t *record, struct error *error)
{
    const uint8_t count = record[0];
    const uint8_t kind = record[3];
    const uint8_t *data = &record[RECORD_HEAD_BYTES];
    const uint64_t place = (uint64_t)reader->base + load_be(&record[1], 2);

    switch (kind) {
    case RECORD_DATA:
        for (size_t i = 0; i < count; i++) {
            if (!take_byte(reader, place + i, data[i], error)) {
                return false;
            }
        }
        return true;
    case RECORD_END:
        reader->ended = true;
        return true;
    case RECORD_SEGMENT:
    case RECORD_UPPER_ADDRESS:
        if (count != 2) {
            return FAIL(error, "an address record has 2 bytes, not %u", count);
        }
        reader->base = load_be(data, 2) << (kind == RECORD_SEGMENT ? 4 : 16);
        return true;
    case RECORD_SEGMENT_START:
    case RECORD_LINEAR_START:
        return true; /* the entry point is fixed */
    default:
        return FAIL(error, "Intel HEX has no record of kind %u", kind);
    }
}

static bool take_line(struct hex_reader *reader, const char *line, size_t size, struct error *error)
{
    uint8_t record[RECORD_MAX_BYTES] = {0};
    const size_t count = size / 2;
    unsigned sum = 0;

    if (reader->ended) {
        return FAIL(error, "there is more after the end record");
    }
    if (line[0] != ':') {
        return FAIL(error, "this is not Intel HEX; give boostedd-update.hex");
    }
    if (strspn(&line[1], "0123456789ABCDEFabcdef") != size - 1) {
        return FAIL(error, "the record has something other than hex digits");
    }
    for (size_t i = 0; i < count && i < sizeof record; i++) {
        record[i] = (uint8_t)strtoul((char[]){line[2 * i + 1], line[2 * i + 2], '\0'}, NULL, 16);
        sum += record[i];
    }
    if (size % 2 == 0 || count != RECORD_HEAD_BYTES + record[0] + 1U) {
        return FAIL(error, "the record is not as long as it says, so the file is cut or damaged");
    }
    if (sum % 256 != 0) {
        return FAIL(error, "the checksum is wrong, so the file is damaged");
    }
    return take_record(reader, record, error);
}

/* Drops trailing blanks. A line that is too long is cut, and then fails as a record. */
static size_t read_line(FILE *file, char line[LINE_MAX_BYTES + 1])
{
    size_t size = 0;
    int next = 0;

    while (size < LINE_MAX_BYTES && (next = getc(file)) != EOF && next != '\n' && next != '\r') {
        line[size++] = (char)next;
    }
    if (next == '\r' && (next = getc(file)) != '\n' && next != EOF) {
        (void)ungetc(next, file);
    }
    while (size > 0 && isblank((unsigned char)line[size - 1])) {
        size--;
    }
    line[size] = '\0';
    return size;
}

static bool take_lines(struct hex_reader *reader, FILE *file, struct error *error)
{
    char line[LINE_MAX_BYTES + 1] = "";

    for (size_t number = 1; !feof(file) && !ferror(file); number++) {
        const size_t size = read_line(file, line);
        const size_t mark = strlen(BYTE_ORDER_MARK);
        const size_t from = number == 1 && strncmp(line, BYTE_ORDER_MARK, mark) == 0 ? mark : 0;

        if (size > from && !take_line(reader, &line[from], size - from, error)) {
            error_prefix(error, "line %zu", number);
            return false;
        }
    }
    if (ferror(file)) {
        return FAIL(error, "%s", strerror(errno));
    }
    return reader->ended ||
           FAIL(error, "there is no end record, so the file is empty or cut short");
}

static bool is_an_application(struct image_file *image, struct error *error)
{
    if (!image_describe(image->bytes, &image->descriptor)) {
        return FAIL(
            error,
            "there is no descriptor at 0x%lX, so this is not an application for our bootloader",
            IMAGE_DESCRIPTOR_ADDRESS);
    }
    return image_size_is_possible(image->size_bytes) ||
           FAIL(error, "the image ends before its vectors do");
}

struct image_file *image_file_read(FILE *file, struct error *error)
{
    struct hex_reader *reader = allocate(sizeof *reader, error);
    struct image_file *image = reader ? allocate(sizeof *image, error) : NULL;

    if (image) {
        memset(image->bytes, 0xFF, sizeof image->bytes);
        reader->image = image;
        if (!take_lines(reader, file, error) || !is_an_application(image, error)) {
            free(image);
            image = NULL;
        }
    }
    free(reader);
    return image;
}
