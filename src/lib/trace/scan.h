/*
 * Takes pieces off the front of a line. A take_ function that fails leaves the cursor alone.
 * These are inline because they are most of the time that a conversion takes.
 */
#ifndef LIB_TRACE_SCAN_H
#define LIB_TRACE_SCAN_H

#include "lib/support/clock.h"
#include "lib/trace/record.h"

#include <string.h>

#define NOT_HEX 0xFF
/* The year 2115. The sum of two such times still fits in 64 bits. */
#define MAX_TIME_NS (INT64_C(4600000000) * NS_PER_S)

extern const uint8_t hex_values_plus_one[256];

static inline uint8_t hex_value(char character)
{
    return (uint8_t)(hex_values_plus_one[(uint8_t)character] - 1);
}

static inline bool is_hex(char character)
{
    return hex_value(character) != NOT_HEX;
}

static inline bool is_digit(char character)
{
    return character >= '0' && character <= '9';
}

static inline bool is_blank(char character)
{
    return character == ' ' || character == '\t';
}

static inline bool ends_word(char character)
{
    return is_blank(character) || character == '\0';
}

static inline void skip_blanks(const char **at)
{
    const char *next = *at;

    while (is_blank(*next)) {
        next++;
    }
    *at = next;
}

/** Passes the blanks after a word. False if the word goes on. */
static inline bool take_gap(const char **at)
{
    const bool ended = ends_word(**at);

    skip_blanks(at);
    return ended;
}

static inline void skip_word(const char **at)
{
    while (!ends_word(**at)) {
        (*at)++;
    }
    skip_blanks(at);
}

/** @p wanted is in lower case; a letter matches in either. */
static inline bool take_char(const char **at, char wanted)
{
    const bool found = (wanted >= 'a' && wanted <= 'z' ? **at | 0x20 : **at) == wanted;

    *at += found;
    return found;
}

/** Like take_char() for a string. A space in @p wanted matches any run of blanks. */
static inline bool take_text(const char **at, const char *wanted)
{
    const char *next = *at;

    for (; *wanted != '\0'; wanted++) {
        if (*wanted == ' ' ? !take_gap(&next) : !take_char(&next, *wanted)) {
            return false;
        }
    }
    *at = next;
    return true;
}

/** The same for a whole word, and the blanks after it. */
static inline bool take_word(const char **at, const char *wanted)
{
    const char *next = *at;

    if (!take_text(&next, wanted) || !take_gap(&next)) {
        return false;
    }
    *at = next;
    return true;
}

/** Returns the number of digits: 0 if there are none, or the number has over 32 bits. */
static inline unsigned take_number(const char **at, unsigned base, uint32_t *value)
{
    const char *next = *at;
    uint64_t sum = 0;

    for (; hex_value(*next) < base; next++) {
        sum = sum * base + hex_value(*next);
        if (sum > UINT32_MAX) {
            return 0;
        }
    }
    const unsigned digits = (unsigned)(next - *at);
    *value = (uint32_t)sum;
    *at = next;
    return digits;
}

/** A number that is a whole word, and the blanks after it. */
static inline bool take_number_word(const char **at, unsigned base, uint32_t *value)
{
    const char *next = *at;

    if (take_number(&next, base, value) == 0 || !take_gap(&next)) {
        return false;
    }
    *at = next;
    return true;
}

/** Exactly two hex digits. */
static inline bool take_byte(const char **at, uint8_t *byte)
{
    const uint8_t high = hex_value((*at)[0]);
    const uint8_t low = high == NOT_HEX ? NOT_HEX : hex_value((*at)[1]);

    if (low == NOT_HEX) {
        return false;
    }
    *byte = (uint8_t)(high << 4 | low);
    *at += 2;
    return true;
}

/** @p count words of two hex digits each. */
static inline bool take_spaced_bytes(const char **at, uint8_t *bytes, unsigned count)
{
    const char *next = *at;

    for (unsigned i = 0; i < count; i++) {
        if (!take_byte(&next, &bytes[i]) || !take_gap(&next)) {
            return false;
        }
    }
    *at = next;
    return true;
}

/** A time in units of @p unit_ns, with a decimal point or a decimal comma, up to MAX_TIME_NS. */
static inline bool take_time(const char **at, int64_t unit_ns, int64_t *time_ns)
{
    const char *next = *at;
    int64_t whole = 0;
    int64_t billionths = 0;
    int places = 0;

    for (; is_digit(*next) && whole <= MAX_TIME_NS / 10; next++) {
        whole = whole * 10 + (*next - '0');
    }
    if (next == *at || is_digit(*next) || whole > MAX_TIME_NS / unit_ns) {
        return false;
    }
    if ((*next == '.' || *next == ',') && is_digit(next[1])) {
        for (next++; is_digit(*next); next++) {
            if (places < 9) {
                billionths = billionths * 10 + (*next - '0');
                places++;
            }
        }
        for (; places < 9; places++) {
            billionths *= 10;
        }
    }
    *time_ns = whole * unit_ns + billionths / (NS_PER_S / unit_ns);
    *at = next;
    return true;
}

/** All of @p text as take_time() reads it, but also with a sign, an exponent or no whole part. */
bool parse_decimal(const char *text, int64_t unit, int64_t *value);

/** A word that can be a channel's name, and the blanks after it. */
static inline bool take_channel(const char **at, char channel[TRACE_CHANNEL_SIZE])
{
    const char *next = *at;
    size_t length = 0;

    for (; *next > ' ' && *next < 0x7F && length < TRACE_CHANNEL_SIZE - 1; next++) {
        channel[length++] = *next;
    }
    if (length == 0 || !take_gap(&next)) {
        return false;
    }
    *at = next;
    return true;
}

/** Rx or Tx as a word. TRACE_UNMARKED if it is neither. */
static inline uint8_t take_direction(const char **at)
{
    return take_word(at, "rx") ? TRACE_RX : take_word(at, "tx") ? TRACE_TX : TRACE_UNMARKED;
}

/** What a classic frame's length code means: those over 8 still mean 8 bytes. */
static inline uint8_t classic_len(uint32_t code)
{
    return (uint8_t)(code < BOOSTED_CLASSIC_MAX_LEN ? code : BOOSTED_CLASSIC_MAX_LEN);
}

/** Names the channel canN, for formats that only number them. */
void number_channel(char channel[TRACE_CHANNEL_SIZE], uint32_t number);

#endif
