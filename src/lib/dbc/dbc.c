/* Holds the messages, and finds them. */
#include "lib/dbc/model.h"
#include "lib/support/memory.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_FILE_MB 64

struct dbc_block {
    struct dbc_block *next;
    max_align_t bytes[];
};

struct dbc *dbc_new(struct error *error)
{
    return allocate(sizeof(struct dbc), error);
}

void *dbc_allocate(struct dbc *dbc, size_t size)
{
    struct dbc_block *block = calloc(1, sizeof *block + size);

    if (!block) {
        return NULL;
    }
    block->next = dbc->blocks;
    dbc->blocks = block;
    return block->bytes;
}

void dbc_free(struct dbc *dbc)
{
    if (!dbc) {
        return;
    }
    for (struct dbc_message *message = dbc->first; message; message = message->next) {
        free(message->signals);
    }
    while (dbc->blocks) {
        struct dbc_block *block = dbc->blocks;

        dbc->blocks = block->next;
        free(block);
    }
    free(dbc);
}

static size_t bucket_of(uint32_t id)
{
    return id * 0x9E3779B1U >> (32 - DBC_BUCKET_BITS);
}

struct dbc_message *dbc_message_of(const struct dbc *dbc, uint32_t id)
{
    struct dbc_message *message = dbc->buckets[bucket_of(id)];

    while (message && message->id != id) {
        message = message->next_in_bucket;
    }
    return message;
}

void dbc_add_message(struct dbc *dbc, struct dbc_message *message)
{
    message->index = dbc->message_count++;
    message->next_in_bucket = dbc->buckets[bucket_of(message->id)];
    dbc->buckets[bucket_of(message->id)] = message;
    *(dbc->last ? &dbc->last->next : &dbc->first) = message;
    dbc->last = message;
}

const struct dbc_message *dbc_find(const struct dbc *dbc, const struct boosted_frame *frame)
{
    if (!dbc || (frame->flags & (BOOSTED_FRAME_REMOTE | BOOSTED_FRAME_ERROR))) {
        return NULL;
    }
    return dbc_message_of(dbc,
                          frame->id | (frame->flags & BOOSTED_FRAME_EXTENDED ? DBC_EXTENDED : 0));
}

const char *dbc_message_name(const struct dbc_message *message)
{
    return message->name;
}

size_t dbc_signal_count(const struct dbc *dbc)
{
    return dbc->signal_count;
}

/* Notepad's "Unicode". */
static bool parse_utf16(struct dbc *dbc, const char *path, char *text, size_t size,
                        struct error *error)
{
    iconv_t converter = iconv_open("UTF-8", "UTF-16");
    size_t room = 2 * size;

    if ((intptr_t)converter == -1) {
        return FAIL(error, "%s is in UTF-16; save it as UTF-8", path);
    }
    char *utf8 = allocate(room + 1, error);
    char *end = utf8;
    const bool good = utf8 &&
                      (iconv(converter, &text, &size, &end, &room) != (size_t)-1 ||
                       FAIL(error, "%s is damaged UTF-16", path)) &&
                      dbc_parse(dbc, path, utf8, (size_t)(end - utf8), error);
    iconv_close(converter);
    free(utf8);
    return good;
}

bool dbc_load(struct dbc *dbc, const char *path, struct error *error)
{
    const size_t most = (size_t)MAX_FILE_MB << 20;
    FILE *file = fopen(path, "re");

    if (!file) {
        return FAIL(error, "cannot open %s: %s", path, strerror(errno));
    }
    char *text = allocate(most + 1, error); /* pages that stay untouched cost nothing */
    const size_t size = text ? fread(text, 1, most + 1, file) : 0;
    const bool is_utf16 =
        size >= 2 && (memcmp(text, "\xFF\xFE", 2) == 0 || memcmp(text, "\xFE\xFF", 2) == 0);
    const bool good =
        text && (!ferror(file) || FAIL(error, "cannot read %s: %s", path, strerror(errno))) &&
        (size <= most || FAIL(error, "%s is over %d MB; is it a DBC file?", path, MAX_FILE_MB)) &&
        (is_utf16 ? parse_utf16 : dbc_parse)(dbc, path, text, size, error);
    free(text);
    (void)fclose(file);
    return good;
}
