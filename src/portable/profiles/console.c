/* The stock XRB's text console, as far as BeamBreak's utility and VESC's Boosted Doctor use it. */
#include "battery.h"
#include "boosted/text.h"

#include <string.h>

#define LINE_PERIOD_MS 20U

static void reply(struct boosted_battery *battery, struct boosted_text *line)
{
    boosted_text_add(line, "\r\n");
    boosted_send_bytes(&battery->sender, BOOSTED_CONSOLE_OUTPUT, line->chars, line->len);
}

static bool is_command(const struct boosted_console *console, const char *name)
{
    return console->len == strlen(name) && memcmp(console->line, name, console->len) == 0;
}

static bool execute(struct boosted_battery *battery, uint32_t now_ms)
{
    struct boosted_console *console = &battery->life.console;
    const struct boosted_host *host = battery->host;
    struct boosted_text line;

    if (is_command(console, "GETAFECELLS")) {
        if (!console->listing.armed) {
            console->next_cell = 0;
            boosted_timer_start(&console->listing, now_ms, 0);
        }
        return false;
    }
    boosted_text_start(&line, "Unknown command");
    if (is_command(console, "PFAILRESET")) {
        boosted_text_start(&line,
                           host->clear_faults ? "Clearing faults" : "Faults cannot be cleared now");
        LOG_JOINED(host, BOOSTED_LOG_INFO, "the console has asked to clear the faults",
                   host->clear_faults ? "" : ", which needs 20 s of rest");
        if (host->clear_faults) {
            host->clear_faults(host->context);
        }
    } else if (is_command(console, "REBOOT")) {
        boosted_text_start(&line, "Rebooting");
    }
    reply(battery, &line);
    return is_command(console, "REBOOT");
}

static bool take_text(struct boosted_battery *battery, const struct boosted_message *message,
                      uint32_t now_ms)
{
    struct boosted_console *console = &battery->life.console;
    bool restart = false;

    for (uint8_t i = 0; i < message->len; i++) {
        const char character = (char)message->data[i];

        if (character == '\r' || character == '\n') {
            restart = (console->len > 0 && execute(battery, now_ms)) || restart;
            console->len = 0;
        } else if (character != '\0' && console->len < BOOSTED_CONSOLE_LINE_SIZE) {
            console->line[console->len++] = character;
        }
    }
    return restart;
}

bool boosted_console_take(struct boosted_battery *battery, const struct boosted_message *message,
                          enum boosted_segment segment, uint32_t now_ms)
{
    struct boosted_console *console = &battery->life.console;

    if (message->kind == BOOSTED_CONSOLE_ROUTE) {
        console->routed = message->data[0] != 0;
    }
    if (message->kind != BOOSTED_CONSOLE_COMMAND || !console->routed) {
        return false;
    }
    if (segment == BOOSTED_SEGMENT_LAST && console->len == 0) {
        console->overtaker = *message;
        boosted_timer_start(&console->overtaking, now_ms, LINE_PERIOD_MS);
        return false;
    }
    if (segment == BOOSTED_SEGMENT_FIRST || segment == BOOSTED_SEGMENT_WHOLE) {
        console->len = 0;
    }
    const bool restart = take_text(battery, message, now_ms);
    const bool overtaken = segment == BOOSTED_SEGMENT_FIRST && console->overtaking.armed;
    boosted_timer_stop(&console->overtaking);
    return (overtaken && take_text(battery, &console->overtaker, now_ms)) || restart;
}

/* A line at a time, so that the list never crowds out the periodic messages. */
void boosted_console_run(struct boosted_battery *battery, uint32_t now_ms)
{
    struct boosted_console *console = &battery->life.console;
    const struct boosted_pack *pack = battery->host->pack;
    const bool has_cells = console->next_cell < pack->cell_count &&
                           pack->origin != BOOSTED_PACK_WAITING &&
                           pack->origin != BOOSTED_PACK_STALE;
    struct boosted_text line;

    boosted_timer_expired(&console->overtaking, now_ms);
    if (!boosted_timer_ticked(&console->listing, now_ms, LINE_PERIOD_MS)) {
        return;
    }
    boosted_text_start(&line, has_cells ? "Cell " : "No voltages are known");
    if (has_cells) {
        boosted_text_add_number(&line, console->next_cell + 1);
        boosted_text_add(&line, ": ");
        for (uint16_t place = 1000; place > 1 && pack->cell_mv[console->next_cell] < place;
             place /= 10) {
            boosted_text_add(&line, "0"); /* as real packs do */
        }
        boosted_text_add_number(&line, pack->cell_mv[console->next_cell++]);
    }
    reply(battery, &line);
    if (!has_cells || console->next_cell == pack->cell_count) {
        boosted_timer_stop(&console->listing);
    }
}
