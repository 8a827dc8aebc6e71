/* Each writes a piece of text at @p out, without a terminator, and returns where it ends. */
#ifndef LIB_STREAM_TEXT_OUTPUT_H
#define LIB_STREAM_TEXT_OUTPUT_H

#include "lib/support/clock.h"

#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Not mempcpy(), which strict C11 leaves as a call even for one byte. */
static inline char *put_chars(char *out, const char *chars, size_t count)
{
    return (char *)memcpy(out, chars, count) + count;
}

static inline char *put_text(char *out, const char *text)
{
    return put_chars(out, text, strlen(text));
}

extern const char hex_pairs[2 * 256 + 1];
extern const char decimal_pairs[2 * 100 + 1];

static inline char *put_hex(char *out, uint32_t value, unsigned digits)
{
    for (unsigned i = digits; i-- > 0; value >>= 4) {
        out[i] = "0123456789ABCDEF"[value & 0xF];
    }
    return out + digits;
}

static inline char *put_byte(char *out, uint8_t byte)
{
    return put_chars(out, &hex_pairs[(size_t)2 * byte], 2);
}

static inline char *put_bytes(char *out, const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        out = put_byte(out, bytes[i]);
    }
    return out;
}

/** Two digits, of a @p value under 100. */
static inline char *put_pair(char *out, uint32_t value)
{
    return put_chars(out, &decimal_pairs[(size_t)2 * value], 2);
}

/** Exactly @p digits digits. */
static inline char *put_digits(char *out, uint64_t value, unsigned digits)
{
    unsigned left = digits;

    for (; left >= 2; left -= 2, value /= 100) {
        put_pair(out + left - 2, (uint32_t)(value % 100));
    }
    if (left > 0) {
        *out = (char)('0' + value % 10);
    }
    return out + digits;
}

static inline unsigned count_digits(uint64_t value)
{
    unsigned digits = 1;

    for (uint64_t limit = 10; digits < 19 && value >= limit; limit *= 10) {
        digits++;
    }
    return digits;
}

static inline char *put_decimal(char *out, uint64_t value)
{
    return put_digits(out, value, count_digits(value));
}

/** Seconds to six places, which is all that other tools read. */
static inline char *put_seconds(char *out, int64_t time_ns)
{
    const uint64_t time_us = (uint64_t)time_ns / 1000;
    const uint32_t part_us = (uint32_t)(time_us % 1000000);

    out = put_decimal(out, time_us / 1000000);
    *out++ = '.';
    return put_pair(put_pair(put_pair(out, part_us / 10000), part_us / 100 % 100), part_us % 100);
}

/** Pads what was written since @p start to @p width with spaces. */
static inline char *put_padding(char *out, const char *start, ptrdiff_t width)
{
    while (out - start < width) {
        *out++ = ' ';
    }
    return out;
}

/** A code point below 0x10000, in one to three bytes. */
static inline char *put_utf8(char *out, unsigned code)
{
    if (code < 0x80) {
        *out++ = (char)code;
        return out;
    }
    if (code < 0x800) {
        *out++ = (char)(0xC0 | code >> 6);
    } else {
        *out++ = (char)(0xE0 | code >> 12);
        *out++ = (char)(0x80 | (code >> 6 & 0x3F));
    }
    *out++ = (char)(0x80 | (code & 0x3F));
    return out;
}

#endif
