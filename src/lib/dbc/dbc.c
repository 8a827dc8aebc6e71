/* Holds the messages, and finds them. */
#include "lib/dbc/model.h"
#include "lib/support/memory.h"

#include <stdlib.h>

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
