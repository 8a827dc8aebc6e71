/* The text of a row, for both the screen and the summary. It is safe to write to a terminal. */
#ifndef BOOSTEDCTL_SNIFF_ROW_TEXT_H
#define BOOSTEDCTL_SNIFF_ROW_TEXT_H

#include "boostedctl/sniff/model.h"

#define SNIFF_TEXT_SIZE 512

/** Begin with all zeros. */
struct sniff_items {
    char text[SNIFF_TEXT_SIZE];
    bool named;
    bool inferred;
    size_t cursor;
};

/** Gives the message's name, and then each name=value. False after the last. */
bool sniff_next_item(const struct sniff_row *row, struct sniff_items *items);

/** Writes an x for each digit that differs among the row's frames. */
void sniff_format_identifier(const struct sniff_row *row, char text[SNIFF_TEXT_SIZE]);

void sniff_format_totals(const struct sniff_model *model, char text[SNIFF_TEXT_SIZE]);

#endif
