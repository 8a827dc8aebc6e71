#include "lib/trace/csv_fields.h"

#include "lib/stream/text_output.h"
#include "lib/trace/scan.h"

#include <ctype.h>

#define IGNORED_IN_NAMES " _-()[]"

char csv_guess_separator(const char *line)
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

static const char *copy_field(const char *at, char separator, char **out)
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

bool csv_split(const char *line, char separator, struct csv_fields *fields)
{
    char *out = fields->storage;
    size_t index = 0;

    fields->count = 0;
    do {
        const char *field = out;

        line = copy_field(line, separator, &out);
        if (index < CSV_MAX_FIELDS) {
            fields->text[index] = field;
        }
        index++;
        fields->count = *field != '\0' ? index : fields->count;
    } while (*line++ != '\0');
    return fields->count <= CSV_MAX_FIELDS;
}

static bool is_named(const char *field, const char *name)
{
    for (;; field++, name++) {
        field += strspn(field, IGNORED_IN_NAMES);
        name += strspn(name, IGNORED_IN_NAMES);
        if (tolower((unsigned char)*field) != *name) {
            return false;
        }
        if (*name == '\0') {
            return true;
        }
    }
}

size_t csv_find_field(const struct csv_fields *fields, const char *name, size_t from)
{
    for (size_t i = from; i < fields->count; i++) {
        if (is_named(fields->text[i], name)) {
            return i;
        }
    }
    return CSV_NO_FIELD;
}

char *put_csv_field(char *out, const char *text)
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
