#include "lib/trace/cells.h"

#include "lib/stream/text_output.h"
#include "lib/trace/scan.h"

#include <ctype.h>

#define ORNAMENTS " _-()[]"

char guess_separator(const char *line)
{
    const char *separator = ";\t|,";

    while (*separator != '\0' && !strchr(line, *separator)) {
        separator++;
    }
    return *separator != '\0' ? *separator : ' ';
}

static bool separates(char character, char separator)
{
    return separator == ' ' ? is_blank(character) : character == separator;
}

static const char *copy_cell(const char *at, char separator, char **out)
{
    char *const start = *out;
    bool quoted = false;

    while (is_blank(*at) && (separator == ' ' || *at != separator)) {
        at++;
    }
    for (; *at != '\0' && (quoted || !separates(*at, separator)); at++) {
        if (*at != '"' || (quoted && at[1] == '"')) {
            at += *at == '"';
            *(*out)++ = *at;
        } else {
            quoted = !quoted;
        }
    }
    while (*out > start && is_blank((*out)[-1])) {
        --*out;
    }
    *(*out)++ = '\0';
    return at;
}

bool split_cells(const char *line, char separator, struct cells *cells)
{
    char *out = cells->storage;
    size_t index = 0;

    cells->count = 0;
    do {
        const char *cell = out;

        line = copy_cell(line, separator, &out);
        if (index < CELLS_MAX) {
            cells->text[index] = cell;
        }
        index++;
        cells->count = *cell != '\0' ? index : cells->count;
    } while (*line++ != '\0');
    return cells->count <= CELLS_MAX;
}

static bool is_named(const char *cell, const char *name)
{
    for (;; cell++, name++) {
        cell += strspn(cell, ORNAMENTS);
        name += strspn(name, ORNAMENTS);
        if (tolower((unsigned char)*cell) != *name) {
            return false;
        }
        if (*name == '\0') {
            return true;
        }
    }
}

size_t find_cell(const struct cells *cells, const char *name, size_t from)
{
    for (size_t i = from; i < cells->count; i++) {
        if (is_named(cells->text[i], name)) {
            return i;
        }
    }
    return CELLS_ABSENT;
}

char *put_csv_text(char *out, const char *text)
{
    const bool needs_quotes = strpbrk(text, ",;\" ") != NULL;

    out = put_text(out, needs_quotes ? "\"" : "");
    out = put_text(out, text[0] != '\0' && strchr("=+-@' ", text[0]) ? "'" : "");
    for (; *text != '\0'; text++) {
        out = put_text(out, *text == '"' ? "\"" : "");
        *out++ = *text;
    }
    return put_text(out, needs_quotes ? "\"" : "");
}
