/* Reads a DBC file into memory, for the parser. */
#include "lib/dbc/dbc.h"
#include "lib/support/memory.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MAX_FILE_MB 64

/* Notepad saves UTF-16 when asked for "Unicode". */
static bool parse_utf16(struct dbc *dbc, const char *path, char *text, size_t size,
                        struct error *error)
{
    iconv_t converter = iconv_open("UTF-8", "UTF-16");
    size_t room = 2 * size;

    if ((intptr_t)converter == -1) {
        return FAIL(error, "%s is in UTF-16; save it as UTF-8", path);
    }
    char *utf8 = allocate(room + 1, error);
    char *end = utf8;
    const bool good = utf8 &&
                      (iconv(converter, &text, &size, &end, &room) != (size_t)-1 ||
                       FAIL(error, "%s is damaged UTF-16", path)) &&
                      dbc_parse(dbc, path, utf8, (size_t)(end - utf8), error);
    iconv_close(converter);
    free(utf8);
    return good;
}

bool dbc_load(struct dbc *dbc, const char *path, struct error *error)
{
    const size_t max_bytes = (size_t)MAX_FILE_MB << 20;
    FILE *file = fopen(path, "re");

    if (!file) {
        return FAIL(error, "cannot open %s: %s", path, strerror(errno));
    }
    char *text = allocate(max_bytes + 1, error); /* pages that stay untouched cost nothing */
    const size_t size = text ? fread(text, 1, max_bytes + 1, file) : 0;
    const bool is_utf16 =
        size >= 2 && (memcmp(text, "\xFF\xFE", 2) == 0 || memcmp(text, "\xFE\xFF", 2) == 0);
    const bool good = text &&
                      (!ferror(file) || FAIL(error, "cannot read %s: %s", path, strerror(errno))) &&
                      (size <= max_bytes ||
                       FAIL(error, "%s is over %d MB; is it a DBC file?", path, MAX_FILE_MB)) &&
                      (is_utf16 ? parse_utf16 : dbc_parse)(dbc, path, text, size, error);
    free(text);
    (void)fclose(file);
    return good;
}
