#include "uart_log.h"

#include "portable/core/line.h"

#include <string.h>

static void put(struct uart_log *log, const char *chars)
{
    for (; *chars != '\0'; chars++) {
        log->chars[(log->first + log->count++) % UART_LOG_SIZE] = *chars;
    }
}

void uart_log_line(struct uart_log *log, uint32_t now_ms, const char *line)
{
    struct boosted_text heading;

    boosted_text_start(&heading, "");
    boosted_text_add_number(&heading, (int32_t)(now_ms & INT32_MAX));
    if (log->dropped_lines > 0) {
        boosted_text_add_figure(&heading, " (", log->dropped_lines);
        boosted_text_add(&heading, " lines dropped)");
    }
    boosted_text_add(&heading, " ");
    if (log->count + heading.len + strlen(line) + 2 > UART_LOG_SIZE) {
        if (log->dropped_lines < UINT16_MAX) {
            log->dropped_lines++;
        }
        return;
    }
    log->dropped_lines = 0;
    put(log, heading.chars);
    put(log, line);
    put(log, "\r\n");
}

bool uart_log_flush(struct uart_log *log, const struct board *board)
{
    while (log->count > 0 && board->print(board->context, log->chars[log->first])) {
        log->first = (uint16_t)((log->first + 1U) % UART_LOG_SIZE);
        log->count--;
    }
    return log->count == 0;
}
