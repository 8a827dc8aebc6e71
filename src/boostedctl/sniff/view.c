#include "boostedctl/sniff/view.h"

#include "boostedctl/sniff/row_text.h"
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

/* Rows are laid out on a page of any height, of which the screen shows a part. */
struct layout {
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

static struct layout lay_out(const struct sniff_view *view)
{
    struct layout layout = {
        .view = view,
        .model = view->paused ? view->frozen : view->live,
        .byte_columns = view->in_bits ? 9 : 3,
        .bytes_per_line = BYTES_PER_LINE,
    };

    while (layout.bytes_per_line > 1 &&
           DATA_COLUMN + layout.bytes_per_line * layout.byte_columns > COLS) {
        layout.bytes_per_line /= 2;
    }
    layout.value_column = DATA_COLUMN + layout.bytes_per_line * layout.byte_columns + 1;
    layout.values_beside = layout.value_column + MIN_VALUE_COLUMNS <= COLS;
    if (!layout.values_beside) {
        layout.value_column = DATA_COLUMN + MIN_VALUE_COLUMNS <= COLS ? DATA_COLUMN : NARROW_INDENT;
    }
    return layout;
}

static enum style style_of(const struct sniff_model *model, const struct sniff_row *row,
                           size_t byte, unsigned bits)
{
    if (sniff_lit_bits(row, byte, model->now_ns) & bits) {
        return STYLE_HIGHLIGHT;
    }
    if (model->hiding && (row->marked[byte] & bits)) {
        return STYLE_UNDERLINE;
    }
    return row->hidden[byte] & bits ? STYLE_DIM : STYLE_PLAIN;
}

/* This and draw_values() return the line after their last. */
static int draw_data(const struct layout *layout, const struct sniff_row *row, int line)
{
    const int length = MIN(row->frame.len, row->max_len);

    for (int byte = 0; byte < length; byte++) {
        const int place = byte % layout->bytes_per_line;
        const int own_line = line + byte / layout->bytes_per_line;
        const unsigned value = row->frame.data[byte];

        if (byte > 0 && place == 0 && move_to(layout->view, own_line, DATA_COLUMN - 4)) {
            terminal_print(STYLE_DIM, "%2d:", byte);
        }
        if (!move_to(layout->view, own_line, DATA_COLUMN + place * layout->byte_columns)) {
            continue;
        }
        if (!layout->view->in_bits) {
            terminal_print(style_of(layout->model, row, (size_t)byte, UINT8_MAX), "%02X", value);
            continue;
        }
        for (unsigned bit = 0x80; bit > 0; bit >>= 1) {
            terminal_print(style_of(layout->model, row, (size_t)byte, bit), "%d",
                           (value & bit) != 0);
        }
    }
    return line + MAX(howmany(length, layout->bytes_per_line), 1);
}

static int draw_values(const struct layout *layout, const struct sniff_row *row, int line)
{
    struct sniff_items items = {0};
    int column = layout->value_column;

    for (enum style style = STYLE_GOOD; sniff_next_item(row, &items); style = STYLE_PLAIN) {
        const int length = (int)strlen(items.text);

        if (column > layout->value_column && column + length >= COLS) {
            line++;
            column = layout->value_column;
        }
        if (move_to(layout->view, line, column)) {
            terminal_print(style, "%s", items.text);
        }
        column += length + 1;
    }
    return line + (column > layout->value_column);
}

static int draw_row(const struct layout *layout, const struct sniff_row *row, int line)
{
    const int64_t now_ns = layout->model->now_ns;

    if (move_to(layout->view, line, 0)) {
        const double rate_hz = sniff_rate_hz(row, now_ns);
        const bool is_new =
            now_ns - row->first_ns < SNIFF_LIT_NS ||
            (row->resized && !row->resizing_hidden && now_ns - row->resized_ns < SNIFF_LIT_NS);
        char identifier[SNIFF_TEXT_SIZE];

        sniff_format_identifier(row, identifier);
        terminal_print(is_new ? STYLE_HIGHLIGHT : STYLE_PLAIN, "%8s", identifier);
        terminal_print(rate_hz > 0 ? STYLE_PLAIN : STYLE_DIM, " %5.*f", rate_hz < 100,
                       MIN(rate_hz, 99999));
    }
    const int end = draw_data(layout, row, line);
    if (layout->view->without_values) {
        return end;
    }
    const int values_end = draw_values(layout, row, layout->values_beside ? line : end);
    return MAX(end, values_end);
}

/* This and draw_help() return the number of lines, including those off the screen. */
static int draw_rows(struct sniff_view *view, const struct layout *layout)
{
    const struct sniff_model *model = layout->model;
    int line = 0;

    for (size_t i = 0; i < model->row_count; i++) {
        const struct sniff_row *row = &model->rows[model->order[i]];
        int *height = &view->heights[model->order[i]];

        if (model->hiding && !row->active) {
            continue;
        }
        if (*height == 0 ||
            (line + *height > view->scrolled_lines && line - view->scrolled_lines < page_lines())) {
            const int drawn = draw_row(layout, row, line) - line;

            *height = MAX(*height, drawn);
        }
        line += *height;
    }
    if (line == 0 && move_to(view, 0, 0)) {
        terminal_print(STYLE_PLAIN, "%s",
                       model->hiding ? "Nothing else has changed. Press your button now."
                                     : "No frames have come yet.");
    }
    return line;
}

static int draw_help(const struct sniff_view *view)
{
    static const struct {
        enum style style;
        const char *sign;
        const char *meaning;
    } lines[] = {
        {STYLE_PLAIN, "h", "hide what is changing now; again hides more"},
        {STYLE_PLAIN, "u", "unhide it all"},
        {STYLE_PLAIN, "b", "bits or bytes"},
        {STYLE_PLAIN, "v", "values on or off"},
        {STYLE_PLAIN, "Space", "pause the screen; frames are still counted"},
        {STYLE_PLAIN, "j k", "scroll; so do arrows, PgUp, PgDn, Home and End"},
        {STYLE_PLAIN, "?", "this help, and back"},
        {STYLE_PLAIN, "q", "quit"},
        {STYLE_PLAIN, "", ""},
        {STYLE_HIGHLIGHT, "5A", "changed in the last second"},
        {STYLE_UNDERLINE, "5A", "changed since you pressed h"},
        {STYLE_DIM, "5A", "hidden"},
        {STYLE_PLAIN, "x", "in an ID: a Boosted counter or segment"},
    };

    for (int i = 0; i < (int)COUNT_OF(lines); i++) {
        if (move_to(view, i, 0)) {
            terminal_print(lines[i].style, "%s", lines[i].sign);
            terminal_print(STYLE_PLAIN, "%*s%s", 7 - getcurx(stdscr), "", lines[i].meaning);
        }
    }
    return (int)COUNT_OF(lines);
}

static void fill_line(void)
{
    terminal_print(STYLE_HEADING, "%*s", COLS, "");
}

static void draw_header_and_footer(const struct layout *layout, int height)
{
    const struct sniff_view *view = layout->view;
    const struct sniff_model *live = view->live;
    char totals[SNIFF_TEXT_SIZE];

    sniff_format_totals(live, totals);
    move(0, 0);
    terminal_print(STYLE_PLAIN, "%s ", view->bus);
    terminal_print(strcmp(view->bus_state, "up") == 0 ? STYLE_GOOD : STYLE_BAD, "%s",
                   view->bus_state);
    terminal_print(STYLE_WARNING, "%s%s", view->paused ? " PAUSED" : "",
                   live->hiding ? " HIDING" : "");
    terminal_print(live->lost + live->overflowed + live->error_frames > 0 ? STYLE_BAD : STYLE_PLAIN,
                   "  %s", totals);
    if (move(1, 0) == OK) {
        terminal_print(STYLE_HEADING, "%8s %5s  ", "ID", "Hz");
        for (int byte = 0; byte < layout->bytes_per_line; byte++) {
            terminal_print(STYLE_HEADING, "%-*d", layout->byte_columns, byte);
        }
        terminal_print(STYLE_HEADING, "%s",
                       layout->values_beside && !view->without_values ? " VALUES" : "");
        fill_line();
    }
    if (LINES > TOP_LINES + BOTTOM_LINES && move(LINES - 1, 0) == OK) {
        if (height > page_lines()) {
            terminal_print(STYLE_HEADING, "%d-%d/%d  ", view->scrolled_lines + 1,
                           view->scrolled_lines + page_lines(), height);
        }
        terminal_print(STYLE_HEADING, "? help  q quit  h hide  u unhide  b %s  v values  Space %s",
                       view->in_bits ? "bytes" : "bits", view->paused ? "go on" : "pause");
        fill_line();
    }
}

void sniff_draw(struct sniff_view *view)
{
    const struct layout layout = lay_out(view);
    int height;

    /* The height is known only after drawing. If the scroll was past the end, draw again. */
    for (;;) {
        erase();
        height = view->shows_help ? draw_help(view) : draw_rows(view, &layout);
        const int max_scroll = MAX(height - page_lines(), 0);
        if (view->scrolled_lines <= max_scroll) {
            break;
        }
        view->scrolled_lines = max_scroll;
    }
    draw_header_and_footer(&layout, height);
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
        view->shows_help = !view->shows_help;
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
