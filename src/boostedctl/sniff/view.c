#include "boostedctl/sniff/view.h"

#include "boostedctl/sniff/words.h"
#include "boostedctl/terminal.h"

#include <limits.h>
#include <string.h>
#include <sys/param.h>

#define TOP_LINES 2
#define BOTTOM_LINES 1
#define DATA_COLUMN 16
#define BYTES_PER_LINE 8
#define MIN_VALUE_COLUMNS 30
#define NARROW_INDENT 2

/* Rows are laid out on a sheet of any height, of which the screen shows a part. */
struct sheet {
    const struct sniff_view *view;
    const struct sniff_model *model;
    int byte_columns;
    int bytes_per_line;
    int value_column;
    bool values_beside;
};

static int page_lines(void)
{
    return MAX(LINES - TOP_LINES - BOTTOM_LINES, 1);
}

static bool move_to(const struct sniff_view *view, int line, int column)
{
    line -= view->scrolled_lines;
    return line >= 0 && line < page_lines() && move(TOP_LINES + line, column) == OK;
}

static struct sheet lay_out(const struct sniff_view *view)
{
    struct sheet sheet = {
        .view = view,
        .model = view->paused ? view->frozen : view->live,
        .byte_columns = view->in_bits ? 9 : 3,
        .bytes_per_line = BYTES_PER_LINE,
    };

    while (sheet.bytes_per_line > 1 &&
           DATA_COLUMN + sheet.bytes_per_line * sheet.byte_columns > COLS) {
        sheet.bytes_per_line /= 2;
    }
    sheet.value_column = DATA_COLUMN + sheet.bytes_per_line * sheet.byte_columns + 1;
    sheet.values_beside = sheet.value_column + MIN_VALUE_COLUMNS <= COLS;
    if (!sheet.values_beside) {
        sheet.value_column = DATA_COLUMN + MIN_VALUE_COLUMNS <= COLS ? DATA_COLUMN : NARROW_INDENT;
    }
    return sheet;
}

static enum tone tone_of(const struct sniff_model *model, const struct sniff_row *row, size_t byte,
                         unsigned bits)
{
    if (sniff_lit_bits(row, byte, model->now_ns) & bits) {
        return LIT;
    }
    if (model->hiding && (row->marked[byte] & bits)) {
        return MARKED;
    }
    return row->hidden[byte] & bits ? FAINT : PLAIN;
}

/* This and draw_values() return the line after their last. */
static int draw_data(const struct sheet *sheet, const struct sniff_row *row, int line)
{
    const int length = MIN(row->frame.len, row->longest);

    for (int byte = 0; byte < length; byte++) {
        const int place = byte % sheet->bytes_per_line;
        const int own_line = line + byte / sheet->bytes_per_line;
        const unsigned value = row->frame.data[byte];

        if (byte > 0 && place == 0 && move_to(sheet->view, own_line, DATA_COLUMN - 4)) {
            put(FAINT, "%2d:", byte);
        }
        if (!move_to(sheet->view, own_line, DATA_COLUMN + place * sheet->byte_columns)) {
            continue;
        }
        if (!sheet->view->in_bits) {
            put(tone_of(sheet->model, row, (size_t)byte, UINT8_MAX), "%02X", value);
            continue;
        }
        for (unsigned bit = 0x80; bit > 0; bit >>= 1) {
            put(tone_of(sheet->model, row, (size_t)byte, bit), "%d", (value & bit) != 0);
        }
    }
    return line + MAX(howmany(length, sheet->bytes_per_line), 1);
}

static int draw_values(const struct sheet *sheet, const struct sniff_row *row, int line)
{
    struct sniff_words words = {0};
    int column = sheet->value_column;

    for (enum tone tone = GOOD; sniff_next_word(row, &words); tone = PLAIN) {
        const int length = (int)strlen(words.text);

        if (column > sheet->value_column && column + length >= COLS) {
            line++;
            column = sheet->value_column;
        }
        if (move_to(sheet->view, line, column)) {
            put(tone, "%s", words.text);
        }
        column += length + 1;
    }
    return line + (column > sheet->value_column);
}

static int draw_row(const struct sheet *sheet, const struct sniff_row *row, int line)
{
    const int64_t now_ns = sheet->model->now_ns;

    if (move_to(sheet->view, line, 0)) {
        const double rate_hz = sniff_rate_hz(row, now_ns);
        const bool is_news =
            now_ns - row->first_ns < SNIFF_LIT_NS ||
            (row->resized && !row->resizing_hidden && now_ns - row->resized_ns < SNIFF_LIT_NS);
        char identifier[SNIFF_WORD_SIZE];

        sniff_word_identifier(row, identifier);
        put(is_news ? LIT : PLAIN, "%8s", identifier);
        put(rate_hz > 0 ? PLAIN : FAINT, " %5.*f", rate_hz < 100, MIN(rate_hz, 99999));
    }
    const int end = draw_data(sheet, row, line);
    if (sheet->view->without_values) {
        return end;
    }
    const int values_end = draw_values(sheet, row, sheet->values_beside ? line : end);
    return MAX(end, values_end);
}

/* This and draw_help() return the sheet's height. */
static int draw_rows(struct sniff_view *view, const struct sheet *sheet)
{
    const struct sniff_model *model = sheet->model;
    int line = 0;

    for (size_t i = 0; i < model->row_count; i++) {
        const struct sniff_row *row = &model->rows[model->order[i]];
        int *height = &view->heights[model->order[i]];

        if (model->hiding && !row->stirred) {
            continue;
        }
        if (*height == 0 ||
            (line + *height > view->scrolled_lines && line - view->scrolled_lines < page_lines())) {
            const int drawn = draw_row(sheet, row, line) - line;

            *height = MAX(*height, drawn);
        }
        line += *height;
    }
    if (line == 0 && move_to(view, 0, 0)) {
        put(PLAIN, "%s",
            model->hiding ? "Nothing else has changed. Press your button now."
                          : "No frames have come yet.");
    }
    return line;
}

static int draw_help(const struct sniff_view *view)
{
    static const struct {
        enum tone tone;
        const char *sign;
        const char *meaning;
    } lines[] = {
        {PLAIN, "h", "hide what is changing now; again hides more"},
        {PLAIN, "u", "unhide it all"},
        {PLAIN, "b", "bits or bytes"},
        {PLAIN, "v", "values on or off"},
        {PLAIN, "Space", "pause the screen; frames are still counted"},
        {PLAIN, "j k", "scroll; so do arrows, PgUp, PgDn, Home and End"},
        {PLAIN, "?", "this help, and back"},
        {PLAIN, "q", "quit"},
        {PLAIN, "", ""},
        {LIT, "5A", "changed in the last second"},
        {MARKED, "5A", "changed since you pressed h"},
        {FAINT, "5A", "hidden"},
        {PLAIN, "x", "in an ID: a Boosted counter or segment"},
    };

    for (int i = 0; i < (int)COUNT_OF(lines); i++) {
        if (move_to(view, i, 0)) {
            put(lines[i].tone, "%s", lines[i].sign);
            put(PLAIN, "%*s%s", 7 - getcurx(stdscr), "", lines[i].meaning);
        }
    }
    return (int)COUNT_OF(lines);
}

static void fill_line(void)
{
    put(HEADING, "%*s", COLS, "");
}

static void draw_frame(const struct sheet *sheet, int height)
{
    const struct sniff_view *view = sheet->view;
    const struct sniff_model *live = view->live;
    char totals[SNIFF_WORD_SIZE];

    sniff_word_totals(live, totals);
    move(0, 0);
    put(PLAIN, "%s ", view->bus);
    put(strcmp(view->bus_state, "up") == 0 ? GOOD : BAD, "%s", view->bus_state);
    put(DOUBTFUL, "%s%s", view->paused ? " PAUSED" : "", live->hiding ? " HIDING" : "");
    put(live->lost + live->overflowed + live->error_frames > 0 ? BAD : PLAIN, "  %s", totals);
    if (move(1, 0) == OK) {
        put(HEADING, "%8s %5s  ", "ID", "Hz");
        for (int byte = 0; byte < sheet->bytes_per_line; byte++) {
            put(HEADING, "%-*d", sheet->byte_columns, byte);
        }
        put(HEADING, "%s", sheet->values_beside && !view->without_values ? " VALUES" : "");
        fill_line();
    }
    if (LINES > TOP_LINES + BOTTOM_LINES && move(LINES - 1, 0) == OK) {
        if (height > page_lines()) {
            put(HEADING, "%d-%d/%d  ", view->scrolled_lines + 1,
                view->scrolled_lines + page_lines(), height);
        }
        put(HEADING, "? help  q quit  h hide  u unhide  b %s  v values  Space %s",
            view->in_bits ? "bytes" : "bits", view->paused ? "go on" : "pause");
        fill_line();
    }
}

void sniff_draw(struct sniff_view *view)
{
    const struct sheet sheet = lay_out(view);
    int height;

    /* Only drawing tells the height, so a scroll past the end is drawn again. */
    for (;;) {
        erase();
        height = view->helping ? draw_help(view) : draw_rows(view, &sheet);
        const int most = MAX(height - page_lines(), 0);
        if (view->scrolled_lines <= most) {
            break;
        }
        view->scrolled_lines = most;
    }
    draw_frame(&sheet, height);
    refresh();
}

static int lines_to_scroll(int key)
{
    switch (key) {
    case 'j':
    case KEY_DOWN:
        return 1;
    case 'k':
    case KEY_UP:
        return -1;
    case KEY_NPAGE:
        return page_lines();
    case KEY_PPAGE:
        return -page_lines();
    case KEY_END:
        return INT_MAX / 4;
    case KEY_HOME:
        return -INT_MAX / 4;
    default:
        return 0;
    }
}

bool sniff_press(struct sniff_view *view, int key)
{
    const int line = view->scrolled_lines + lines_to_scroll(key);

    view->scrolled_lines = MIN(MAX(line, 0), INT_MAX / 4);
    switch (key) {
    case 'h':
        sniff_hide(view->live);
        sniff_hide(view->frozen);
        break;
    case 'u':
        sniff_unhide(view->live);
        sniff_unhide(view->frozen);
        break;
    case ' ':
    case 'p':
        view->paused = !view->paused;
        sniff_copy(view->frozen, view->live);
        break;
    case '?':
        view->helping = !view->helping;
        view->scrolled_lines = 0;
        break;
    case 'b':
    case 'v':
    case KEY_RESIZE:
        view->in_bits ^= key == 'b';
        view->without_values ^= key == 'v';
        memset(view->heights, 0, sizeof view->heights);
        break;
    default:
        break;
    }
    return key != 'q' && key != 'Q';
}
