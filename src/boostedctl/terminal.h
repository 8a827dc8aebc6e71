/* The whole-screen terminal of `top` and `sniff`, on curses' standard window. */
#ifndef BOOSTEDCTL_TERMINAL_H
#define BOOSTEDCTL_TERMINAL_H

#include "lib/support/error.h"

#include <curses.h>

enum style {
    STYLE_PLAIN,
    STYLE_GOOD,
    STYLE_WARNING,
    STYLE_BAD,
    STYLE_HEADING,
    /* These can be told apart without colour. */
    STYLE_HIGHLIGHT,
    STYLE_UNDERLINE,
    STYLE_DIM,
    STYLE_COUNT
};

/** Whether standard input and output are both a terminal. After a hang-up they are not. */
bool terminal_is_attached(void);

/** Takes over the screen. getch() then waits @p key_wait_ms. Colour obeys NO_COLOR. */
SCREEN *terminal_open(int key_wait_ms, struct error *error);
void terminal_close(SCREEN *screen);

/** Writes at the cursor, and never past the row's end. */
void terminal_print(enum style style, const char *format, ...) PRINTF_LIKE(2);

#endif
