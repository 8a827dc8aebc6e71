#include "sha256.h"

#include "portable/core/bytes.h"

#include <string.h>

#define LENGTH_AT 56U

/* The fractional parts of the first primes' square roots, and of their cube roots. */
static const uint32_t initial_state[8] = {
    0x6A09E667UL, 0xBB67AE85UL, 0x3C6EF372UL, 0xA54FF53AUL,
    0x510E527FUL, 0x9B05688CUL, 0x1F83D9ABUL, 0x5BE0CD19UL,
};
static const uint32_t round_constants[64] = {
    0x428A2F98UL, 0x71374491UL, 0xB5C0FBCFUL, 0xE9B5DBA5UL, 0x3956C25BUL, 0x59F111F1UL,
    0x923F82A4UL, 0xAB1C5ED5UL, 0xD807AA98UL, 0x12835B01UL, 0x243185BEUL, 0x550C7DC3UL,
    0x72BE5D74UL, 0x80DEB1FEUL, 0x9BDC06A7UL, 0xC19BF174UL, 0xE49B69C1UL, 0xEFBE4786UL,
    0x0FC19DC6UL, 0x240CA1CCUL, 0x2DE92C6FUL, 0x4A7484AAUL, 0x5CB0A9DCUL, 0x76F988DAUL,
    0x983E5152UL, 0xA831C66DUL, 0xB00327C8UL, 0xBF597FC7UL, 0xC6E00BF3UL, 0xD5A79147UL,
    0x06CA6351UL, 0x14292967UL, 0x27B70A85UL, 0x2E1B2138UL, 0x4D2C6DFCUL, 0x53380D13UL,
    0x650A7354UL, 0x766A0ABBUL, 0x81C2C92EUL, 0x92722C85UL, 0xA2BFE8A1UL, 0xA81A664BUL,
    0xC24B8B70UL, 0xC76C51A3UL, 0xD192E819UL, 0xD6990624UL, 0xF40E3585UL, 0x106AA070UL,
    0x19A4C116UL, 0x1E376C08UL, 0x2748774CUL, 0x34B0BCB5UL, 0x391C0CB3UL, 0x4ED8AA4AUL,
    0x5B9CCA4FUL, 0x682E6FF3UL, 0x748F82EEUL, 0x78A5636FUL, 0x84C87814UL, 0x8CC70208UL,
    0x90BEFFFAUL, 0xA4506CEBUL, 0xBEF9A3F7UL, 0xC67178F2UL,
};

/* A macro, so that a small compiler sees a constant and needs no loop to shift. */
#define ROTATE(word, bits) ((word) >> (bits) | (word) << (32 - (bits)))

/* The schedule is a ring of its last 16 words, to spare the stack. */
static uint32_t scheduled_word(uint32_t ring[16], const uint8_t *block, unsigned round)
{
    uint32_t *word = &ring[round & 15U];

    if (round < 16) {
        const uint8_t *bytes = &block[4 * (size_t)round];

        /* This is load_be() unrolled, which the dsPIC's compiler would leave as a loop. */
        *word = (uint32_t)bytes[0] << 24 | (uint32_t)bytes[1] << 16 | (uint32_t)bytes[2] << 8 |
                bytes[3];
    } else {
        const uint32_t early = ring[(round - 15) & 15U];
        const uint32_t late = ring[(round - 2) & 15U];

        *word += (ROTATE(early, 7) ^ ROTATE(early, 18) ^ early >> 3) + ring[(round - 7) & 15U] +
                 (ROTATE(late, 17) ^ ROTATE(late, 19) ^ late >> 10);
    }
    return *word;
}

static void compress(struct sha256 *hash)
{
    uint32_t ring[16];
    uint32_t a = hash->state[0];
    uint32_t b = hash->state[1];
    uint32_t c = hash->state[2];
    uint32_t d = hash->state[3];
    uint32_t e = hash->state[4];
    uint32_t f = hash->state[5];
    uint32_t g = hash->state[6];
    uint32_t h = hash->state[7];

    for (unsigned round = 0; round < 64; round++) {
        const uint32_t first = h + (ROTATE(e, 6) ^ ROTATE(e, 11) ^ ROTATE(e, 25)) +
                               (g ^ (e & (f ^ g))) + round_constants[round] +
                               scheduled_word(ring, hash->block, round);
        const uint32_t second =
            (ROTATE(a, 2) ^ ROTATE(a, 13) ^ ROTATE(a, 22)) + ((a & b) | (c & (a | b)));

        h = g;
        g = f;
        f = e;
        e = d + first;
        d = c;
        c = b;
        b = a;
        a = first + second;
    }
    hash->state[0] += a;
    hash->state[1] += b;
    hash->state[2] += c;
    hash->state[3] += d;
    hash->state[4] += e;
    hash->state[5] += f;
    hash->state[6] += g;
    hash->state[7] += h;
}

void sha256_start(struct sha256 *hash)
{
    memset(hash, 0, sizeof *hash);
    memcpy(hash->state, initial_state, sizeof initial_state);
}

void sha256_add(struct sha256 *hash, const uint8_t *bytes, uint16_t len)
{
    while (len > 0) {
        const uint16_t held = (uint16_t)(hash->added_bytes % SHA256_BLOCK_BYTES);
        const uint16_t room = (uint16_t)(SHA256_BLOCK_BYTES - held);
        const uint16_t taken = len < room ? len : room;

        memcpy(&hash->block[held], bytes, taken);
        hash->added_bytes += taken;
        bytes += taken;
        len = (uint16_t)(len - taken);
        if (taken == room) {
            compress(hash);
        }
    }
}

void sha256_finish(struct sha256 *hash, uint8_t digest[SHA256_BYTES])
{
    const uint16_t held = (uint16_t)(hash->added_bytes % SHA256_BLOCK_BYTES);

    memset(&hash->block[held], 0, SHA256_BLOCK_BYTES - held);
    hash->block[held] = 0x80;
    if (held >= LENGTH_AT) {
        compress(hash);
        memset(hash->block, 0, SHA256_BLOCK_BYTES);
    }
    store_be(&hash->block[LENGTH_AT + 4], hash->added_bytes * 8, 4);
    compress(hash);
    for (size_t i = 0; i < 8; i++) {
        store_be(&digest[4 * i], hash->state[i], 4);
    }
}
