/* Recognises a trace's format, and decides what becomes of lines that do not parse. */
#include "lib/trace/reader.h"

#include "lib/support/append.h"
#include "lib/support/log.h"
#include "lib/support/memory.h"
#include "lib/trace/line_cleanup.h"
#include "lib/trace/parser.h"
#include "lib/trace/timestamps.h"
#include "lib/trace/unsupported_formats.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_TITLE_LINES 100
#define MAX_DAMAGE_WARNINGS 10

#define POINT_AT(name) &name##_parser,
static const struct text_parser *const text_parsers[] = {TEXT_PARSERS(POINT_AT)};
static const struct binary_parser *const binary_parsers[] = {BINARY_PARSERS(POINT_AT)};

struct trace_reader {
    struct trace_options options;
    struct input *input;
    struct input *file; /* the bottom layer */
    int fd;
    off_t size; /* 0 unless it is a regular file */
    const struct text_parser *text;
    const struct binary_parser *binary;
    const struct unsupported_format *unsupported;
    void *state;
    bool started;
    bool finished;
    bool warned_of_cut;
    uint64_t line;
    uint64_t block_offset;
    unsigned title_lines;
    uint64_t skipped;
    uint64_t xl_frames;
    uint64_t clean_until; /* an offset in the input */
    struct times times;
    char name[];
};

#define WARN(reader, ...) ((reader)->options.quiet ? (void)0 : log_warning(NULL, __VA_ARGS__))

static ssize_t read_file(struct input *input, uint8_t *out, size_t room, struct error *error)
{
    const struct trace_reader *reader = *(struct trace_reader **)input->state;

    if (reader->options.before_read && reader->size == 0) {
        reader->options.before_read(reader->options.context);
    }
    return input_read_fd(reader->fd, out, room, error);
}

struct trace_reader *trace_open(const char *path, const struct trace_options *options,
                                struct error *error)
{
    const bool standard = strcmp(path, "-") == 0;
    const char *name = standard ? "standard input" : path;
    struct trace_reader *reader = allocate(sizeof *reader + strlen(name) + 1, error);
    struct stat file;

    if (!reader) {
        return NULL;
    }
    memcpy(reader->name, name, strlen(name) + 1);
    reader->options = *options;
    reader->fd =
        standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open(path, O_RDONLY | O_CLOEXEC);
    if (reader->fd < 0 || fstat(reader->fd, &file) != 0) {
        error_set(error, "%s: cannot open it: %s", name, strerror(errno));
    } else if ((reader->input = input_new(NULL, sizeof(void *), read_file, error))) {
        *(struct trace_reader **)reader->input->state = reader;
        reader->file = reader->input;
        reader->size = S_ISREG(file.st_mode) ? file.st_size : 0;
        return reader;
    }
    trace_close(reader);
    return NULL;
}

void trace_close(struct trace_reader *reader)
{
    if (reader) {
        if (reader->fd >= 0) {
            close(reader->fd);
        }
        if (reader->binary && reader->binary->release && reader->state) {
            reader->binary->release(reader->state);
        }
        input_free(reader->input);
        free(reader->state);
        free(reader);
    }
}

double trace_progress(const struct trace_reader *reader)
{
    return reader->size > 0 ? (double)input_offset(reader->file) / (double)reader->size : -1;
}

/* Such as #DIV/0!, #NAME? or #N/A. */
static bool starts_with_spreadsheet_error(const char *line)
{
    const size_t length = strspn(line + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");

    return (length > 0 && (line[1 + length] == '!' || line[1 + length] == '?')) ||
           strncmp(line, "#N/A", 4) == 0;
}

static bool is_comment(const char *line)
{
    line += *line == '"';
    if (line[strspn(line, ",;\t \"\x1A")] == '\0') {
        return true; /* a spreadsheet's empty row */
    }
    if (line[0] == ';') { /* unless it is a row whose first field is empty */
        const char *next = strchrnul(line + 1, ';');

        return !is_digit(line[1]) && !strpbrk(next, "0123456789");
    }
    return line[0] == '#' ? !starts_with_spreadsheet_error(line) : line[0] == '/' && line[1] == '/';
}

/* Tells a damaged first frame from a title line, which would be skipped in silence. */
static bool resembles_frame(const char *line)
{
    unsigned hex_bytes = 0;

    for (const char *at = line; *at != '\0'; at++) {
        const bool word_start = at == line || strchr(" \t,;", at[-1]);

        if (*at == '#' && at - line >= 3 && is_hex(at[-1]) && is_hex(at[-2]) && is_hex(at[-3])) {
            return true;
        }
        hex_bytes += word_start && is_hex(at[0]) && is_hex(at[1]) && strchr(" \t,;", at[2]);
    }
    const bool leads_with_number = is_digit(line[strspn(line, "\"-")]);
    return (hex_bytes >= 4 && (leads_with_number || strchr(line, '[') || strcasestr(line, "0x"))) ||
           (line[0] == '(' && is_digit(line[1 + (line[1] == '-')]));
}

/* Recognises CAN XL in TRC, ASC and both candump layouts. @p line need not end at its newline. */
static bool is_can_xl(const char *line)
{
    char head[96] = "";

    append(head, sizeof head, "%.*s", (int)strcspn(line, "\r\n"), line);
    for (const char *at = head; *at != '\0'; at++) {
        const char *next = at + 1;
        uint8_t flags;
        uint8_t type;

        if (is_blank(*at) && (take_word(&next, "xl") || take_word(&next, "canxl"))) {
            return true;
        }
        if ((*at == '#' || *at == '(') && take_byte(&next, &flags) && (flags & 0x80) &&
            take_char(&next, ':') && take_byte(&next, &type) && *next == ':') {
            return true;
        }
        next = at + 1;
        if (*at == '[' && strspn(next, "0123456789") == 4 &&
            take_text(&(const char *){next + 4}, "] (")) {
            return true;
        }
    }
    return false;
}

static enum parsed recognise(struct trace_reader *reader, const char *line, struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(text_parsers); i++) {
        if (text_parsers[i]->probe(line)) {
            reader->text = text_parsers[i];
            reader->state = allocate(reader->text->state_size, error);
            return reader->state ? PARSED_FRAME : PARSED_FAILURE;
        }
    }
    if (start_time_in(line)) {
        append(reader->times.start_comment, sizeof reader->times.start_comment, "%s",
               start_time_in(line));
    }
    if (is_comment(line)) {
        return PARSED_NOTHING;
    }
    if (resembles_frame(line) && is_can_xl(line)) {
        return PARSED_CAN_XL;
    }
    if (++reader->title_lines > MAX_TITLE_LINES) {
        return UNREADABLE(error, "still no sign of a known format (" KNOWN_FORMATS ")");
    }
    return resembles_frame(line)
               ? DAMAGED(error, "it is not a frame in any known format (" KNOWN_FORMATS ")")
               : PARSED_NOTHING;
}

static enum parsed parse_text(struct trace_reader *reader, struct parse *parse, char *line)
{
    const struct input *input = reader->input;

    if (input_offset(input) > reader->clean_until) {
        clean_line(line);
        reader->clean_until =
            input_offset(input) + clean_prefix_length(input->next, input_available(input));
    }
    if (*line == '\0') {
        return PARSED_NOTHING;
    }
    if (!reader->text) {
        const enum parsed verdict = recognise(reader, line, parse->error);

        if (verdict != PARSED_FRAME) {
            return verdict;
        }
        parse->state = reader->state;
    }
    const enum parsed result = reader->text->parse(parse, line);
    if (result != PARSED_DAMAGE) {
        return result;
    }
    return is_comment(line) ? PARSED_NOTHING : is_can_xl(line) ? PARSED_CAN_XL : PARSED_DAMAGE;
}

static enum parsed parse_last_line(struct trace_reader *reader, struct parse *parse, char *line)
{
    const enum parsed result = parse_text(reader, parse, line);
    enum last_line verdict = LAST_LINE_WHOLE;

    if (result == PARSED_DAMAGE && reader->text) {
        verdict = LAST_LINE_CUT;
    } else if (result == PARSED_FRAME && reader->text->check_last_line) {
        verdict =
            input_was_cut(reader->input) ? LAST_LINE_CUT : reader->text->check_last_line(parse);
    }
    if (verdict == LAST_LINE_CUT) {
        reader->warned_of_cut = true;
        WARN(reader, "%s:%" PRIu64 ": the last line is cut short, and is left out", reader->name,
             reader->line);
        return PARSED_NOTHING;
    }
    if (verdict == LAST_LINE_MAYBE_CUT) {
        WARN(reader, "%s:%" PRIu64 ": the last line has no line end, so its frame may be cut short",
             reader->name, reader->line);
    }
    return result;
}

static enum parsed parse_line(struct trace_reader *reader, struct parse *parse)
{
    char *line;

    reader->line++;
    switch (input_read_line(reader->input, &line, parse->error)) {
    case INPUT_LINE:
        return parse_text(reader, parse, line);
    case INPUT_UNTERMINATED_LINE:
        return parse_last_line(reader, parse, line);
    case INPUT_LINE_WITH_ZERO:
        return reader->text ? DAMAGED(parse->error, "the line holds zero bytes")
                            : UNREADABLE(parse->error, "not a known format (" KNOWN_FORMATS ")");
    case INPUT_LINE_TOO_LONG:
        if (reader->text && is_can_xl((const char *)reader->input->next)) {
            return input_skip_line(reader->input, parse->error) ? PARSED_CAN_XL : PARSED_FAILURE;
        }
        if (reader->text && reader->options.skip_damaged &&
            !input_skip_line(reader->input, parse->error)) {
            return PARSED_FAILURE;
        }
        error_set(parse->error, "the line is longer than the limit of %d bytes", INPUT_MAX_LINE);
        return reader->text ? PARSED_DAMAGE : PARSED_FAILURE;
    case INPUT_NO_MORE_LINES:
        return PARSED_END;
    default:
        return PARSED_FAILURE;
    }
}

static void locate(const struct trace_reader *reader, struct error *error)
{
    if (reader->line > 0) {
        error_prefix(error, "%s:%" PRIu64, reader->name, reader->line);
    } else if (reader->binary && !reader->binary->seeks) {
        error_prefix(error, "%s: byte %" PRIu64 "%s", reader->name, reader->block_offset,
                     reader->input->below ? " of the unpacked data" : "");
    } else {
        error_prefix(error, "%s", reader->name);
    }
}

static void warn_here(const struct trace_reader *reader, const char *text)
{
    struct error warning;

    error_set(&warning, "%s", text);
    locate(reader, &warning);
    WARN(reader, "%s", warning.text);
}

static enum trace_result finish(struct trace_reader *reader, struct error *error)
{
    if (!reader->state && reader->title_lines > 0) {
        error_set(error, "%s: not a known format (" KNOWN_FORMATS ")", reader->name);
        return TRACE_ERROR;
    }
    if (input_was_cut(reader->input) && !reader->warned_of_cut) {
        WARN(reader, "%s: the file is cut short; every whole frame in it was read", reader->name);
    }
    if (reader->text && reader->text->final_warning) {
        const char *warning = reader->text->final_warning(reader->state);

        if (warning) {
            WARN(reader, "%s: %s", reader->name, warning);
        }
    }
    if (reader->skipped > 0) {
        WARN(reader, "%s: skipped %" PRIu64 " damaged %s%s", reader->name, reader->skipped,
             reader->line > 0 ? "line" : "block", reader->skipped == 1 ? "" : "s");
    }
    if (reader->xl_frames > 0) {
        WARN(reader, "%s: left out %" PRIu64 " CAN XL frame%s", reader->name, reader->xl_frames,
             reader->xl_frames == 1 ? "" : "s");
    }
    if (reader->options.skip_damaged && !reader->times.has_frame) {
        error_set(error, "%s: no frame in it could be read", reader->name);
        return TRACE_ERROR;
    }
    reader->finished = true;
    return TRACE_END;
}

static enum parsed parse_next(struct trace_reader *reader, struct parse *parse)
{
    struct trace_record *record = parse->record;

    record->time_ns = 0;
    record->frame.id = 0;
    record->frame.flags = record->frame.len = 0;
    record->direction = TRACE_UNMARKED;
    memset(record->channel, 0, sizeof record->channel);
    reader->block_offset = input_offset(reader->input);
    const enum parsed result =
        reader->binary ? reader->binary->parse(parse, &reader->input) : parse_line(reader, parse);
    if (result == PARSED_FRAME && !boosted_frame_is_valid(&record->frame)) {
        return DAMAGED(parse->error,
                       "no bus carries identifier %" PRIX32 " with %u bytes and these flags",
                       record->frame.id, record->frame.len);
    }
    return result == PARSED_FRAME
               ? normalise_time(parse, reader->text ? reader->text->deltas : DELTAS_NEVER)
               : result;
}

static bool start(struct trace_reader *reader, struct error *error)
{
    reader->started = true;
    if (!input_unwrap(&reader->input, error)) {
        return false;
    }
    reader->times.input = reader->input;
    reader->unsupported =
        find_unsupported_format(reader->input->next, input_available(reader->input));
    if (reader->unsupported && reader->unsupported->certain) {
        error_set(error, "not a known format");
        return false;
    }
    for (size_t i = 0; input_available(reader->input) >= 4 && i < COUNT_OF(binary_parsers); i++) {
        if (binary_parsers[i]->probe(reader->input->next)) {
            reader->binary = binary_parsers[i];
            return (reader->state = allocate(reader->binary->state_size, error)) != NULL;
        }
    }
    return true;
}

static enum trace_result read_record(struct trace_reader *reader, struct trace_record *record,
                                     struct error *error)
{
    if (!reader->started && !start(reader, error)) {
        locate(reader, error);
        return TRACE_ERROR;
    }
    struct parse parse = {reader->state, &reader->options, record,
                          error,         &reader->times,   .fd = reader->fd};
    while (!reader->finished) {
        const enum parsed result = parse_next(reader, &parse);

        if (parse.warning) {
            warn_here(reader, parse.warning);
            parse.warning = NULL;
        }
        if (result == PARSED_FRAME) {
            return TRACE_FRAME;
        }
        if (result == PARSED_END) {
            return finish(reader, error);
        }
        if (result == PARSED_NOTHING || result == PARSED_CAN_XL) {
            reader->xl_frames += result == PARSED_CAN_XL;
            continue;
        }
        locate(reader, error);
        if (result == PARSED_FAILURE) {
            return TRACE_ERROR;
        }
        if (result == PARSED_WARNING) {
            WARN(reader, "%s", error->text);
            continue;
        }
        if (!reader->options.skip_damaged) {
            append(error->text, sizeof error->text,
                   " (--skip-damaged or skip_damaged=true passes over it)");
            return TRACE_ERROR;
        }
        if (++reader->skipped <= MAX_DAMAGE_WARNINGS) {
            WARN(reader, "%s; skipped", error->text);
        }
    }
    return TRACE_END;
}

enum trace_result trace_read(struct trace_reader *reader, struct trace_record *record,
                             struct error *error)
{
    const enum trace_result result = read_record(reader, record, error);

    if (result == TRACE_ERROR && reader->unsupported && !reader->state) {
        error_set(error, "%s: cannot read it: this is %s; %s", reader->name,
                  reader->unsupported->name, reader->unsupported->advice);
    }
    return result;
}
