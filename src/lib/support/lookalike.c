#include "lib/support/lookalike.h"

#include "lib/support/append.h"

#include <stdint.h>

static const struct {
    uint16_t first;
    uint16_t last;
    char plain;
    const char *name;
} kinds[] = {
    {0x00A0, 0x00A0, ' ', "no-break space"},    {0x00AD, 0x00AD, 0, "soft hyphen"},
    {0x2000, 0x200A, ' ', "typographic space"}, {0x200B, 0x200D, 0, "zero-width space"},
    {0x200E, 0x200F, 0, "direction mark"},      {0x2010, 0x2015, '-', "typographic dash"},
    {0x2018, 0x201B, '\'', "curly quote"},      {0x201C, 0x201F, '"', "curly quote"},
    {0x202A, 0x202E, 0, "direction mark"},      {0x202F, 0x202F, ' ', "narrow no-break space"},
    {0x205F, 0x205F, ' ', "typographic space"}, {0x2060, 0x2060, 0, "zero-width space"},
    {0x2066, 0x2069, 0, "direction mark"},      {0x2212, 0x2212, '-', "typographic minus sign"},
    {0x3000, 0x3000, ' ', "wide space"},        {0xFEFF, 0xFEFF, 0, "byte order mark"},
};

static size_t decode_character(const uint8_t *bytes, uint32_t *code)
{
    const size_t length = bytes[0] >= 0xF0 ? 4 : bytes[0] >= 0xE0 ? 3 : bytes[0] >= 0xC2 ? 2 : 1;

    *code = length == 1 ? bytes[0] : bytes[0] & 0x7FU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80) {
            *code = bytes[0];
            return 1;
        }
        *code = *code << 6 | (bytes[i] & 0x3FU);
    }
    return length;
}

struct lookalike lookalike_at(const char *text)
{
    uint32_t code;
    const size_t length = decode_character((const uint8_t *)text, &code);

    for (size_t i = 0; i < COUNT_OF(kinds) && code >= kinds[i].first; i++) {
        if (code <= kinds[i].last) {
            return (struct lookalike){length, kinds[i].name, kinds[i].plain};
        }
    }
    return (struct lookalike){.length = length};
}

void lookalike_explain(struct error *error)
{
    for (const char *at = error->text; *at != '\0'; at += lookalike_at(at).length) {
        const char *name = lookalike_at(at).name;

        if (name) {
            append(error->text, sizeof error->text,
                   " (that holds a %s; if it was pasted, type it by hand)", name);
            return;
        }
    }
}
