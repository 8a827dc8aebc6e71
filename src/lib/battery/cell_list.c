#include "lib/battery/cell_list.h"

#include "lib/support/error.h"
#include "lib/trace/scan.h"

#include <stdlib.h>

#define PADDED_DIGITS 4
#define MIN_MV_THAT_IS_NOT_VOLTS 10

/* "Cell 3: 3731", "cell3 = 3731.45 mV" or "Cell 3 3.731V". Whatever follows is ignored. */
static bool parse_line(const char *line, uint32_t *number, uint32_t *mv, bool *is_short)
{
    const char *at = strcasestr(line, "cell");
    int64_t thousandths;

    if (!at) {
        return false;
    }
    at += strlen("cell");
    at += strspn(at, " \t#");
    if (take_number(&at, 10, number) == 0 || *number > BOOSTED_PACK_MAX_CELLS) {
        return false;
    }
    at += strspn(at, " \t:=");
    const char *digits = at;
    if (!take_time(&at, 1000, &thousandths) || thousandths > INT64_C(1000) * UINT16_MAX) {
        return false;
    }
    const bool in_volts = thousandths < 1000 * MIN_MV_THAT_IS_NOT_VOLTS &&
                          strspn(digits, "0123456789") < (size_t)(at - digits);
    *mv = (uint32_t)(in_volts ? thousandths : thousandths / 1000);
    *is_short = !in_volts && strspn(digits, "0123456789") < PADDED_DIGITS;
    const bool to_the_mv = at - digits >= (ptrdiff_t)strlen("3.731");
    skip_blanks(&at);
    return !in_volts || to_the_mv || take_char(&at, 'v');
}

static struct cell_list read_in_order(const struct console_answer *answer)
{
    char text[CELL_LIST_MAX_PIECES * BOOSTED_CLASSIC_MAX_LEN + 1] = "";
    uint32_t by_number[BOOSTED_PACK_MAX_CELLS + 1];
    struct cell_list list = {0};
    size_t used = 0;
    uint32_t seen = 0;
    uint32_t number;
    uint32_t mv;
    bool is_short;

    for (size_t i = 0; i < answer->count; i++) {
        const size_t len = strnlen(answer->pieces[i].chars, answer->pieces[i].len);

        memcpy(text + used, answer->pieces[i].chars, len);
        used += len;
    }
    /* A line without its end may have lost digits. */
    for (char *line = text, *end; (end = strpbrk(line, "\r\n")); line = end + 1) {
        *end = '\0';
        if (parse_line(line, &number, &mv, &is_short)) {
            list.has_short_number |= is_short;
            by_number[number] = mv;
            seen |= 1U << number;
        }
    }
    for (number = seen & 1 ? 0 : 1; seen >> number & 1; number++, list.count++) {
        list.mv[list.count] = by_number[number];
        list.lowest = list.mv[list.count] < list.mv[list.lowest] ? list.count : list.lowest;
        list.highest = list.mv[list.count] > list.mv[list.highest] ? list.count : list.highest;
    }
    return seen >> number == 0 ? list : (struct cell_list){0};
}

static int by_place(const void *a, const void *b)
{
    return ((const struct piece *)a)->place - ((const struct piece *)b)->place;
}

struct cell_list cell_list_from(const struct console_answer *answer)
{
    struct console_answer sorted = *answer;

    qsort(sorted.pieces, sorted.count, sizeof sorted.pieces[0], by_place);
    const struct cell_list as_came = read_in_order(answer);
    const struct cell_list as_sent = read_in_order(&sorted);
    return as_sent.count > as_came.count ? as_sent : as_came;
}
