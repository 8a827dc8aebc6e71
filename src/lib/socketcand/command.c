#include "lib/socketcand/command.h"

#include "lib/support/clock.h"
#include "lib/support/macros.h"

#include <stdlib.h>
#include <string.h>

#define MAX_DECIMAL_DIGITS 9
#define MAX_HEX_DIGITS 16
#define EXTENDED_DIGITS 8
#define EXTENDED_MARK UINT32_C(0x80000000)

enum {
    BUS = 1,
    INTERVAL = 2,
    ID = 4,
    DATA = 8
};

static const struct {
    const char *name;
    unsigned arguments;
} verbs[] = {
    [SOCKETCAND_OPEN] = {"open", BUS},
    [SOCKETCAND_RAWMODE] = {"rawmode", 0},
    [SOCKETCAND_BCMMODE] = {"bcmmode", 0},
    [SOCKETCAND_ECHO] = {"echo", 0},
    [SOCKETCAND_SEND] = {"send", ID | DATA},
    [SOCKETCAND_ADD] = {"add", INTERVAL | ID | DATA},
    [SOCKETCAND_UPDATE] = {"update", ID | DATA},
    [SOCKETCAND_DELETE] = {"delete", ID},
    [SOCKETCAND_SUBSCRIBE] = {"subscribe", INTERVAL | ID},
    [SOCKETCAND_FILTER] = {"filter", INTERVAL | ID | DATA},
    [SOCKETCAND_UNSUBSCRIBE] = {"unsubscribe", ID},
};

/* Empty after the last. */
static const char *next_word(char **rest)
{
    char *word = *rest + strspn(*rest, " ");

    *rest = word + strcspn(word, " ");
    if (**rest != '\0') {
        *(*rest)++ = '\0';
    }
    return word;
}

static bool is_made_of(const char *word, const char *digits, size_t max)
{
    const size_t length = strspn(word, digits);

    return length > 0 && length <= max && word[length] == '\0';
}

static bool parse_decimal(const char *word, int64_t *value)
{
    *value = strtoll(word, NULL, 10);
    return is_made_of(word, "0123456789", MAX_DECIMAL_DIGITS);
}

/*
 * SavvyCAN prints identifiers and bytes from signed variables, so a byte of 80 may come as -80 or
 * as ffffffffffffff80. @p max is all ones.
 */
static bool parse_hex(const char *word, uint32_t max, uint32_t *value)
{
    const uint64_t wide = strtoull(word, NULL, 16);

    *value = (uint32_t)wide & max;
    return is_made_of(word + (word[0] == '-'), "0123456789abcdefABCDEF", MAX_HEX_DIGITS) &&
           (wide <= max || ~wide <= max / 2);
}

static bool parse_interval(char **rest, int64_t *interval_ns)
{
    int64_t seconds;
    int64_t microseconds;

    if (!parse_decimal(next_word(rest), &seconds) ||
        !parse_decimal(next_word(rest), &microseconds)) {
        return false;
    }
    *interval_ns = seconds * NS_PER_S + microseconds * NS_PER_US;
    return true;
}

/* The protocol marks 29 bits by eight digits, SavvyCAN by bit 31, and python-can 4.1 not at all. */
static bool parse_id(const char *word, struct boosted_frame *frame)
{
    uint32_t id;

    if (!parse_hex(word, UINT32_MAX, &id)) {
        return false;
    }
    frame->id = id & ~EXTENDED_MARK;
    if (strlen(word) == EXTENDED_DIGITS || id > BOOSTED_STANDARD_MAX_ID) {
        frame->flags = BOOSTED_FRAME_EXTENDED;
    }
    return frame->id <= BOOSTED_EXTENDED_MAX_ID;
}

static bool parse_data(char **rest, struct boosted_frame *frame)
{
    int64_t length;
    uint32_t byte;

    if (!parse_decimal(next_word(rest), &length) || length > BOOSTED_CLASSIC_MAX_LEN) {
        return false;
    }
    while (frame->len < length && parse_hex(next_word(rest), UINT8_MAX, &byte)) {
        frame->data[frame->len++] = (uint8_t)byte;
    }
    return frame->len == length;
}

bool socketcand_parse(char *text, struct socketcand_command *command)
{
    const char *name = next_word(&text);

    *command = (struct socketcand_command){SOCKETCAND_UNKNOWN};
    for (size_t i = SOCKETCAND_OPEN; i < COUNT_OF(verbs); i++) {
        if (strcmp(name, verbs[i].name) == 0) {
            command->verb = (enum socketcand_verb)i;
        }
    }
    const unsigned arguments = verbs[command->verb].arguments;
    command->bus = arguments & BUS ? next_word(&text) : "";
    return command->verb != SOCKETCAND_UNKNOWN &&
           (!(arguments & INTERVAL) || parse_interval(&text, &command->interval_ns)) &&
           (!(arguments & ID) || parse_id(next_word(&text), &command->frame)) &&
           (!(arguments & DATA) || parse_data(&text, &command->frame)) && *next_word(&text) == '\0';
}
