#include "lib/compat/private_state.h"

#include <pthread.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* The first of the bytes. Anything else, such as the 0 of a new struct, means no state. */
enum form {
    PACKED = 0xB1,
    ON_HEAP = 0xB2
};

/* Packed, a state is a series of runs. Each begins with its length, and only zeros omit their
 * bytes. */
#define ZEROS 0x80U
#define MAX_RUN 0x7FU

static struct record {
    uintptr_t owner; /* never followed: its struct may be gone */
    uint64_t handle; /* a new one at each store, so that an old copy cannot see a newer state */
    size_t size;
    void *state;
} records[PRIVATE_STATE_MAX_ON_HEAP];
static size_t record_count;
static uint64_t last_handle;
static pthread_mutex_t records_mutex = PTHREAD_MUTEX_INITIALIZER;

/* A single zero is cheaper inside a run of other bytes. */
static bool starts_zeros(const uint8_t *at, const uint8_t *end)
{
    return at[0] == 0 && (at + 1 == end || at[1] == 0);
}

static bool pack(uint8_t *out, size_t room, const uint8_t *state, size_t size)
{
    const uint8_t *const end = state + size;

    while (state < end) {
        const bool zeros = starts_zeros(state, end);
        size_t run = 1;

        while (state + run < end && run < MAX_RUN &&
               (zeros ? state[run] == 0 : !starts_zeros(state + run, end))) {
            run++;
        }
        const size_t kept = zeros ? 0 : run;
        if (1 + kept > room) {
            return false;
        }
        *out = (uint8_t)(run | (zeros ? ZEROS : 0));
        memcpy(out + 1, state, kept);
        out += 1 + kept;
        room -= 1 + kept;
        state += run;
    }
    return true;
}

static bool unpack(const uint8_t *in, size_t room, uint8_t *state, size_t size)
{
    while (size > 0 && room > 0) {
        const size_t run = *in & MAX_RUN;
        const size_t kept = *in & ZEROS ? 0 : run;

        if (run > size || 1 + kept > room) {
            return false;
        }
        memset(state, 0, run);
        memcpy(state, in + 1, kept);
        in += 1 + kept;
        room -= 1 + kept;
        state += run;
        size -= run;
    }
    return size == 0;
}

static struct record *record_for(uintptr_t owner)
{
    struct record *oldest = records;

    for (struct record *record = records; record < records + record_count; record++) {
        if (record->owner == owner) {
            return record;
        }
        oldest = record->handle < oldest->handle ? record : oldest;
    }
    return record_count < PRIVATE_STATE_MAX_ON_HEAP ? &records[record_count++] : oldest;
}

/* Returns the handle, or 0 if there is no memory. */
static uint64_t store_on_heap(uintptr_t owner, const void *state, size_t size)
{
    uint64_t handle = 0;

    pthread_mutex_lock(&records_mutex);
    struct record *record = record_for(owner);
    void *copy = record->size == size ? record->state : realloc(record->state, size);

    if (copy) {
        handle = ++last_handle;
        *record = (struct record){owner, handle, size, memcpy(copy, state, size)};
    }
    pthread_mutex_unlock(&records_mutex);
    return handle;
}

static bool load_from_heap(uint64_t handle, void *state, size_t size)
{
    bool found = false;

    pthread_mutex_lock(&records_mutex);
    for (size_t i = 0; i < record_count && !found; i++) {
        found = records[i].handle == handle && records[i].size == size;
        if (found) {
            memcpy(state, records[i].state, size);
        }
    }
    pthread_mutex_unlock(&records_mutex);
    return found;
}

/* For a plugin's host, which may unload the library and go on. */
__attribute__((destructor)) static void free_records(void)
{
    pthread_mutex_lock(&records_mutex);
    while (record_count > 0) {
        free(records[--record_count].state);
        records[record_count] = (struct record){0};
    }
    pthread_mutex_unlock(&records_mutex);
}

void private_state_store(void *members, size_t room, const void *state, size_t size)
{
    uint8_t *bytes = memset(members, 0, room);

    bytes[0] = PACKED;
    if (!pack(bytes + 1, room - 1, state, size)) {
        const uint64_t handle = store_on_heap((uintptr_t)members, state, size);

        bytes[0] = ON_HEAP;
        memcpy(bytes + 1, &handle, sizeof handle);
    }
}

bool private_state_load(const void *members, size_t room, void *state, size_t size)
{
    const uint8_t *bytes = members;
    uint64_t handle;

    memcpy(&handle, bytes + 1, sizeof handle);
    if ((bytes[0] == PACKED && unpack(bytes + 1, room - 1, state, size)) ||
        (bytes[0] == ON_HEAP && load_from_heap(handle, state, size))) {
        return true;
    }
    memset(state, 0, size);
    return false;
}
