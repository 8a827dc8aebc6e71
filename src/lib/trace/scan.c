#include "lib/trace/scan.h"

#include "lib/stream/text_output.h"

#define PLAIN_PLACES 20 /* on each side of the mark */
#define MAX_EXPONENT 999

/* Each value is stored plus one, so that the entries left at 0 mean "not a digit". */
const uint8_t hex_values_plus_one[256] = {
    ['0'] = 1, 2,  3,  4,  5,  6,          7,  8,  9,  10, ['A'] = 11,
    12,        13, 14, 15, 16, ['a'] = 11, 12, 13, 14, 15, 16,
};

void number_channel(char channel[TRACE_CHANNEL_SIZE], uint32_t number)
{
    *put_decimal(put_text(channel, "can"), number) = '\0';
}

/* Rewrites the number without its exponent, and then lets take_time() convert it. */
bool parse_decimal(const char *text, int64_t unit, int64_t *value)
{
    static const char digits[] = "0123456789";
    const bool negative = *text == '-';
    const char *whole = text + (negative || *text == '+');
    const long whole_len = (long)strspn(whole, digits);
    const char *fraction = whole + whole_len + (whole[whole_len] == '.' || whole[whole_len] == ',');
    const long len = whole_len + (long)strspn(fraction, digits);
    const char *rest = fraction + len - whole_len;
    uint32_t exponent = 0;
    bool small = false;
    char plain[2 * PLAIN_PLACES + 2] = "";
    char *out = plain;

    if (take_char(&rest, 'e')) {
        small = !take_char(&rest, '+') && take_char(&rest, '-');
        if (take_number(&rest, 10, &exponent) == 0 || exponent > MAX_EXPONENT) {
            return false;
        }
    }
    const long mark = whole_len + (small ? -(long)exponent : (long)exponent);
    if (len == 0 || *rest != '\0' || mark > PLAIN_PLACES) {
        return false;
    }
    for (long place = mark - PLAIN_PLACES; place < mark + PLAIN_PLACES; place++) {
        out = place == mark ? put_text(out, ".") : out;
        *out++ = place < 0 || place >= len ? '0'
                 : place < whole_len       ? whole[place]
                                           : fraction[place - whole_len];
    }
    rest = plain;
    if (!take_time(&rest, unit, value)) {
        return false;
    }
    *value = negative ? -*value : *value;
    return true;
}
