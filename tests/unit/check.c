#include "check.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

size_t bytes_from_hex(const char *hex, uint8_t *bytes)
{
    size_t count = 0;

    for (hex += strspn(hex, " "); hex[0] && hex[1]; hex += 2 + strspn(hex + 2, " ")) {
        bytes[count++] = (uint8_t)strtoul((char[]){hex[0], hex[1], 0}, NULL, 16);
    }
    return count;
}

struct boosted_frame frame_from(const char *text)
{
    struct boosted_frame frame = {0};
    char *hash;

    frame.id = (uint32_t)strtoul(text, &hash, 16);
    frame.flags = hash - text == 8 ? BOOSTED_FRAME_EXTENDED : 0;
    frame.len = (uint8_t)bytes_from_hex(hash + 1, frame.data);
    return frame;
}

const char *hex_of(const uint8_t *bytes, size_t length)
{
    static char hex[4096];

    hex[0] = '\0';
    for (size_t i = 0; i < length && 2 * i + 3 <= sizeof hex; i++) {
        snprintf(hex + 2 * i, 3, "%02X", bytes[i]);
    }
    return hex;
}

uint32_t random_next(uint64_t *state)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(*state >> 32);
}

struct boosted_frame random_frame(uint64_t *state)
{
    const uint32_t dice = random_next(state);
    struct boosted_frame frame = {.flags = dice & 1 ? BOOSTED_FRAME_EXTENDED : 0};

    frame.id = random_next(state) & (dice & 1 ? BOOSTED_EXTENDED_MAX_ID : BOOSTED_STANDARD_MAX_ID);
    frame.len = (uint8_t)(random_next(state) % 9);
    if ((dice & 0xE) == 0) {
        frame.flags |= BOOSTED_FRAME_REMOTE;
        return frame;
    }
    if ((dice & 0xE) == 2) {
        frame.flags |= BOOSTED_FRAME_FD | (dice >> 8 & (BOOSTED_FRAME_BRS | BOOSTED_FRAME_ESI));
        frame.len = boosted_fd_code_to_len(random_next(state) % 16);
    }
    for (uint8_t i = 0; i < frame.len; i++) {
        frame.data[i] = (uint8_t)random_next(state);
    }
    return frame;
}
