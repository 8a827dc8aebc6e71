/* Lines for the debug UART. Writing never waits: a line that has no room is counted instead. */
#ifndef FIRMWARE_UART_LOG_H
#define FIRMWARE_UART_LOG_H

#include "board.h"

#define UART_LOG_SIZE 512U

/** All zeros is an empty log. */
struct uart_log {
    char chars[UART_LOG_SIZE];
    uint16_t first;
    uint16_t count;
    uint16_t dropped_lines;
};

void uart_log_line(struct uart_log *log, uint32_t now_ms, const char *line);

/** Gives the UART as much as it takes at once. True if nothing is left. */
bool uart_log_flush(struct uart_log *log, const struct board *board);

#endif
