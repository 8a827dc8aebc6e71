#include "lib/trace/line_cleanup.h"

#include "lib/support/lookalike.h"
#include "lib/trace/scan.h"

#define ESCAPE 0x1B
#define EACH_BYTE UINT64_C(0x0101010101010101)

size_t clean_prefix_length(const uint8_t *bytes, size_t size)
{
    size_t length = 0;

    for (uint64_t word; length + sizeof word <= size; length += sizeof word) {
        memcpy(&word, bytes + length, sizeof word);
        /* The XOR turns an ESC byte into 0, and subtracting 1 then sets its top bit. */
        if ((word | ((word ^ ESCAPE * EACH_BYTE) - EACH_BYTE)) & 0x80 * EACH_BYTE) {
            break;
        }
    }
    return length;
}

/* Returns the length of ESC [ 1 ; 31 m, or of the ESC ( B that `tput sgr0` adds; otherwise 0. */
static size_t colour_length(const char *text)
{
    if (text[0] != ESCAPE || (text[1] != '[' && text[1] != '(')) {
        return 0;
    }
    const size_t length = 2 + strspn(text + 2, "0123456789;:?");
    return text[length] >= '@' && text[length] <= '~' ? length + 1 : 0;
}

void clean_line(char *line)
{
    char *out = line;

    for (const char *in = line; *in != '\0';) {
        const size_t colour = colour_length(in);
        const struct lookalike pasted = lookalike_at(in);

        if (colour == 0 && !pasted.name) {
            memmove(out, in, pasted.length);
            out += pasted.length;
        } else if (pasted.plain != 0) {
            *out++ = pasted.plain;
        }
        in += colour > 0 ? colour : pasted.length;
        out -= out == line + 1 && (is_blank(*line) || *line == '\r');
    }
    while (out > line && (is_blank(out[-1]) || out[-1] == '\r')) {
        out--;
    }
    *out = '\0';
}
