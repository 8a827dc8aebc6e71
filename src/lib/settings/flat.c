#include "lib/settings/flat.h"

#include "lib/settings/text.h"
#include "lib/support/append.h"
#include "lib/support/lookalike.h"
#include "lib/support/memory.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define INCLUDED_LIMIT_KB 1024
#define MAX_INCLUDES 1000
#define MAX_INCLUDE_DEPTH 10
#define MAX_NESTING 32  /* libconfig frees by recursion, and a reload has a small stack */
#define MAX_WORDS 65536 /* libconfig's time grows with the square of a group's size */

#define DIGITS "0123456789"

struct buffer {
    char *bytes; /* a zero follows them */
    size_t size;
    size_t capacity;
};

/* From this line of the text on, lines come from one file. */
struct span {
    unsigned first_line;
    unsigned line_in_file;
    size_t path; /* in words */
};

struct flat {
    struct buffer text;
    struct buffer words; /* numbers and paths, each with its zero */
    struct buffer spans;
    bool out_of_memory;
};

struct open_file {
    char *text;
    const char *at;
    size_t path; /* in words */
    unsigned line;
};

struct scanner {
    struct flat *flat;
    struct error *error;
    bool may_include;
    struct open_file files[MAX_INCLUDE_DEPTH + 1];
    struct open_file *file; /* the innermost */
    enum {
        IN_CODE,
        IN_COMMENT,
        IN_STRING
    } mode;
    unsigned line;    /* of the text */
    char last;        /* the first character of the last word */
    size_t comma_end; /* if that was a comma after an item; else 0 */
    unsigned nesting;
    size_t word_count;
    unsigned include_count;
    size_t included_bytes;
};

static void add(struct flat *flat, struct buffer *buffer, const void *bytes, size_t size)
{
    if (buffer->size + size >= buffer->capacity) {
        const size_t capacity = 2 * (buffer->size + size + 1);
        char *larger = realloc(buffer->bytes, capacity);

        if (!larger) {
            flat->out_of_memory = true;
            return;
        }
        buffer->bytes = larger;
        buffer->capacity = capacity;
    }
    memcpy(buffer->bytes + buffer->size, bytes, size);
    buffer->size += size;
    buffer->bytes[buffer->size] = '\0';
}

static size_t add_word(struct flat *flat, const char *word, size_t length)
{
    const size_t start = flat->words.size;

    add(flat, &flat->words, word, length);
    add(flat, &flat->words, "", 1);
    return start;
}

static void put(struct scanner *scanner, const char *text)
{
    add(scanner->flat, &scanner->flat->text, text, strlen(text));
}

static void copy(struct scanner *scanner, size_t length)
{
    add(scanner->flat, &scanner->flat->text, scanner->file->at, length);
    scanner->file->at += length;
}

static void start_span(struct scanner *scanner)
{
    const struct span span = {scanner->line, scanner->file->line, scanner->file->path};

    add(scanner->flat, &scanner->flat->spans, &span, sizeof span);
}

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

static size_t sign_length(const char *text)
{
    return *text == '-' || *text == '+' ? 1 : 0;
}

static size_t float_length(const char *text)
{
    const size_t digits = strspn(text + sign_length(text), DIGITS);
    size_t length = sign_length(text) + digits;
    const bool has_point = text[length] == '.';

    if (has_point) {
        length += 1 + strspn(text + length + 1, DIGITS);
    }
    if ((has_point || digits > 0) && (text[length] == 'e' || text[length] == 'E')) {
        const size_t exponent = length + 1 + sign_length(text + length + 1);

        if (isdigit((unsigned char)text[exponent])) {
            return exponent + strspn(text + exponent, DIGITS);
        }
    }
    return has_point ? length : 0;
}

static size_t integer_length(const char *text)
{
    if (strncasecmp(text, "0x", 2) == 0 && isxdigit((unsigned char)text[2])) {
        return 2 + strspn(text + 2, DIGITS "abcdefABCDEF");
    }
    const size_t digits = strspn(text + sign_length(text), DIGITS);
    return digits > 0 ? sign_length(text) + digits : 0;
}

static size_t name_length(const char *text)
{
    size_t length = 0;

    while (isalpha((unsigned char)text[length]) || text[length] == '*' ||
           (length > 0 && text[length] != '\0' && strchr(DIGITS "-_", text[length]))) {
        length++;
    }
    return length;
}

static void scan_integer(struct scanner *scanner, size_t length)
{
    char ticket[24] = "";

    append(ticket, sizeof ticket, "%zu", add_word(scanner->flat, scanner->file->at, length));
    put(scanner, ticket);
    scanner->file->at += length;
    copy(scanner, starts_with(scanner->file->at, "LL") ? 2 : *scanner->file->at == 'L');
}

static void scan_mark(struct scanner *scanner)
{
    const char mark = *scanner->file->at;

    if (strchr("([{", mark)) {
        scanner->nesting++;
    } else if (strchr(")]}", mark) && scanner->nesting > 0) {
        scanner->nesting--;
    }
    if (strchr(")]", mark) && scanner->comma_end > 0) {
        scanner->flat->text.bytes[scanner->comma_end - 1] = ' ';
    }
    if (strchr("()[]{}=:;", mark) || (mark == ',' && scanner->last != ',')) {
        copy(scanner, 1);
    } else {
        put(scanner, "?"); /* a syntax error in every version */
        scanner->file->at++;
    }
}

static void scan_word(struct scanner *scanner)
{
    const char *word = scanner->file->at;
    size_t length;

    put(scanner, " ");
    if (*word == '"') {
        copy(scanner, 1);
        scanner->mode = IN_STRING;
    } else if ((length = name_length(word)) || (length = float_length(word))) {
        copy(scanner, length);
    } else if ((length = integer_length(word))) {
        scan_integer(scanner, length);
    } else {
        scan_mark(scanner);
    }
    scanner->comma_end =
        *word == ',' && !strchr("([,", scanner->last) ? scanner->flat->text.size : 0;
    scanner->last = *word;
    scanner->word_count++;
}

static void scan_string(struct scanner *scanner)
{
    const char *at = scanner->file->at;

    if (*at == '"') {
        copy(scanner, 1);
        scanner->mode = IN_CODE;
    } else if (*at != '\\') {
        copy(scanner, strcspn(at, "\"\\\n"));
    } else if (strncasecmp(at, "\\x00", 4) == 0) {
        scanner->file->at += 4; /* 1.7 would end the string here */
    } else if (strchr("nrtf\\\"", at[1]) ||
               (strchr("xX", at[1]) && isxdigit((unsigned char)at[2]) &&
                isxdigit((unsigned char)at[3]))) {
        copy(scanner, 2);
    } else {
        put(scanner, "\\"); /* it stands for itself, though later versions know more escapes */
        copy(scanner, 1);
    }
}

/* Where the path starts, if this is an @include at the start of a line. */
static const char *include_path(const struct open_file *file)
{
    if (file->at != file->text && file->at[-1] != '\n') {
        return NULL;
    }
    const char *at = file->at + strspn(file->at, " \t");
    if (!starts_with(at, "@include")) {
        return NULL;
    }
    at += strlen("@include");
    const size_t gap = strspn(at, " \t");
    return gap > 0 && at[gap] == '"' ? at + gap + 1 : NULL;
}

static bool scan_include(struct scanner *scanner, const char *at)
{
    struct flat *flat = scanner->flat;
    const size_t path = flat->words.size;

    for (; *at != '"'; at++) {
        if (*at == '\n') {
            return FAIL(scanner->error, "the path after @include has no closing quote");
        }
        if (*at != '\\' || at[1] == '\\' || at[1] == '"') {
            at += *at == '\\';
            add(flat, &flat->words, at, 1);
        }
    }
    add(flat, &flat->words, "", 1);
    scanner->file->at = at + 1;
    if (++scanner->include_count > MAX_INCLUDES) {
        return FAIL(scanner->error, "there are more than %d includes", MAX_INCLUDES);
    }
    if (flat->out_of_memory) {
        return false;
    }
    if (scanner->file == &scanner->files[MAX_INCLUDE_DEPTH]) {
        return FAIL(scanner->error, "includes are more than %d deep; does a file include itself?",
                    MAX_INCLUDE_DEPTH);
    }
    char *text =
        settings_read_text(flat->words.bytes + path, INCLUDED_LIMIT_KB, false, scanner->error);
    if (!text) {
        error_prefix(scanner->error, "cannot include \"%.200s\"", flat->words.bytes + path);
        return false;
    }
    scanner->included_bytes += strlen(text);
    if (scanner->included_bytes / 1024 > INCLUDED_LIMIT_KB) {
        free(text);
        return FAIL(scanner->error, "the included files add up to more than the limit of %d KB",
                    INCLUDED_LIMIT_KB);
    }
    *++scanner->file = (struct open_file){text, text, path, 1};
    put(scanner, "\n");
    scanner->line++;
    start_span(scanner);
    return true;
}

/* A space is a space, but a curly quote may have been meant as text. */
static bool scan_pasted(struct scanner *scanner)
{
    const struct lookalike pasted = lookalike_at(scanner->file->at);

    scanner->file->at += pasted.length;
    return pasted.plain == ' ' || pasted.plain == 0 ||
           FAIL(scanner->error, "there is a %s, as in text from a web page; type %c in its place",
                pasted.name, pasted.plain == '-' ? '-' : '"');
}

static bool scan_next(struct scanner *scanner)
{
    struct open_file *file = scanner->file;
    const char *path;

    if (*file->at == '\0') {
        free(file->text);
        scanner->file--;
        start_span(scanner);
    } else if (*file->at == '\n') {
        copy(scanner, 1);
        file->line++;
        scanner->line++;
    } else if (scanner->mode == IN_STRING) {
        scan_string(scanner);
    } else if (scanner->mode == IN_COMMENT) {
        scanner->mode = starts_with(file->at, "*/") ? IN_CODE : IN_COMMENT;
        file->at += scanner->mode == IN_CODE ? 2 : 1;
    } else if ((path = include_path(file))) {
        return scanner->may_include ? scan_include(scanner, path)
                                    : FAIL(scanner->error, "this file cannot @include others");
    } else if (starts_with(file->at, "/*")) {
        scanner->mode = IN_COMMENT;
        file->at += 2;
    } else if (*file->at == '#' || starts_with(file->at, "//")) {
        file->at += strcspn(file->at, "\n");
    } else if (strchr(" \t\f", *file->at)) {
        file->at++;
    } else if (lookalike_at(file->at).name) {
        return scan_pasted(scanner);
    } else {
        scan_word(scanner);
    }
    return true;
}

static bool is_within_limits(const struct scanner *scanner)
{
    if (scanner->nesting > MAX_NESTING) {
        return FAIL(scanner->error, "brackets are more than %d deep", MAX_NESTING);
    }
    return scanner->word_count <= MAX_WORDS ||
           FAIL(scanner->error, "the settings have more than %d words and marks", MAX_WORDS);
}

static bool scan(struct flat *flat, const char *path, const struct file_rules *rules,
                 struct error *error)
{
    struct scanner scanner = {
        .flat = flat, .error = error, .may_include = rules->may_include, .line = 1};
    char *text = settings_read_text(path, rules->limit_kb, rules->may_wait, error);
    bool good = true;

    if (!text) {
        error_prefix(error, "%s", path);
        return false;
    }
    scanner.file = scanner.files;
    *scanner.file = (struct open_file){text, text, add_word(flat, path, strlen(path)), 1};
    start_span(&scanner);
    while (good && !flat->out_of_memory &&
           (scanner.file != scanner.files || *scanner.file->at != '\0')) {
        good = scan_next(&scanner) && is_within_limits(&scanner);
    }
    if (flat->out_of_memory) {
        good = FAIL(error, "%s: out of memory", path);
    } else if (!good) {
        error_prefix(error, "%s:%u", flat->words.bytes + scanner.file->path, scanner.file->line);
    }
    for (struct open_file *file = scanner.files; file <= scanner.file; file++) {
        free(file->text);
    }
    return good;
}

struct flat *flat_read(const char *path, const struct file_rules *rules, struct error *error)
{
    struct flat *flat = allocate(sizeof *flat, error);

    if (flat && !scan(flat, path, rules, error)) {
        flat_free(flat);
        return NULL;
    }
    return flat;
}

void flat_free(struct flat *flat)
{
    if (flat) {
        free(flat->text.bytes);
        free(flat->words.bytes);
        free(flat->spans.bytes);
        free(flat);
    }
}

const char *flat_text(const struct flat *flat)
{
    return flat->text.bytes;
}

const char *flat_number(const struct flat *flat, size_t ticket)
{
    return flat->words.bytes + ticket;
}

struct origin flat_origin(const struct flat *flat, unsigned line)
{
    size_t left = flat->spans.size;
    struct span span;

    do {
        left -= sizeof span;
        memcpy(&span, flat->spans.bytes + left, sizeof span);
    } while (left > 0 && span.first_line > line);
    return (struct origin){flat->words.bytes + span.path,
                           span.line_in_file + line - span.first_line};
}
