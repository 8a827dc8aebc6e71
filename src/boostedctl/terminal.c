#include "boostedctl/terminal.h"

#include <locale.h>
#include <stdarg.h>
#include <stdlib.h>
#include <unistd.h>

#define ESCAPE_WAIT_MS 100

static const struct {
    attr_t attributes;
    enum style colour;
} styles[STYLE_COUNT] = {
    [STYLE_GOOD] = {A_NORMAL, STYLE_GOOD},
    [STYLE_WARNING] = {A_NORMAL, STYLE_WARNING},
    [STYLE_BAD] = {A_BOLD, STYLE_BAD},
    [STYLE_HEADING] = {A_REVERSE, STYLE_PLAIN},
    [STYLE_HIGHLIGHT] = {A_REVERSE, STYLE_WARNING},
    [STYLE_UNDERLINE] = {A_BOLD | A_UNDERLINE, STYLE_GOOD},
    [STYLE_DIM] = {A_DIM, STYLE_PLAIN},
};

static bool coloured;

bool terminal_is_attached(void)
{
    return isatty(STDIN_FILENO) && isatty(STDOUT_FILENO);
}

static void start_colours(void)
{
    const char *no_color = getenv("NO_COLOR");

    coloured = (!no_color || *no_color == '\0') && has_colors() && start_color() == OK;
    if (coloured) {
        const short background = use_default_colors() == OK ? -1 : COLOR_BLACK;

        init_pair(STYLE_GOOD, COLOR_GREEN, background);
        init_pair(STYLE_WARNING, COLOR_YELLOW, background);
        init_pair(STYLE_BAD, COLOR_RED, background);
    }
}

SCREEN *terminal_open(int key_wait_ms, struct error *error)
{
    setlocale(LC_CTYPE, "");
    SCREEN *screen = newterm(NULL, stdout, stdin);
    if (!screen) {
        error_set(error, "this machine does not know your terminal; try TERM=xterm");
        return NULL;
    }
    cbreak();
    noecho();
    curs_set(0);
    keypad(stdscr, true);
    set_escdelay(ESCAPE_WAIT_MS);
    timeout(key_wait_ms);
    start_colours();
    return screen;
}

void terminal_close(SCREEN *screen)
{
    endwin();
    delscreen(screen);
}

void terminal_print(enum style style, const char *format, ...)
{
    char text[sizeof(struct error)];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    attr_set(styles[style].attributes, (short)(coloured ? styles[style].colour : STYLE_PLAIN),
             NULL);
    for (const char *at = text; *at != '\0' && getcurx(stdscr) < COLS - 1;) {
        int size = 1;

        while ((at[size] & 0xC0) == 0x80) {
            size++;
        }
        addnstr(at, size);
        at += size;
    }
}
