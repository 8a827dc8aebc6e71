/* Splits one row of a table, as spreadsheets save it. */
#ifndef LIB_TRACE_CELLS_H
#define LIB_TRACE_CELLS_H

#include "lib/stream/input.h"

#define CELLS_MAX 96
#define CELLS_ABSENT CELLS_MAX

struct cells {
    const char *text[CELLS_MAX]; /* unquoted and trimmed */
    size_t count;                /* without the empty ones at the end */
    char storage[INPUT_MAX_LINE + 2];
};

/** The first of ; tab | and , that is in @p line; a space if none is. */
char guess_separator(const char *line);

/** A @p separator of a space stands for any run of blanks. False if there are too many cells. */
bool split_cells(const char *line, char separator, struct cells *cells);

/**
 * The place of the first cell, from @p from on, that has @p name, whatever its case, blanks,
 * dashes, underscores and brackets; or CELLS_ABSENT. @p name is in lower case.
 */
size_t find_cell(const struct cells *cells, const char *name, size_t from);

/** Returns "" for a place beyond the end of the row. */
static inline const char *cell_text(const struct cells *cells, size_t place)
{
    return place < cells->count ? cells->text[place] : "";
}

/** Writes one field so that a spreadsheet will not take it for a formula. Returns its end. */
char *put_csv_text(char *out, const char *text);

#endif
