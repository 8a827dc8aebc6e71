/* The characters that web pages and word processors put in place of plain ones. */
#ifndef LIB_SUPPORT_LOOKALIKE_H
#define LIB_SUPPORT_LOOKALIKE_H

#include "lib/support/error.h"

struct lookalike {
    size_t length;    /* in bytes */
    const char *name; /* NULL if it is none of these */
    char plain;       /* what it stands for; 0 if it is invisible */
};

/** The character that @p text begins with, in UTF-8 or else Latin-1. */
struct lookalike lookalike_at(const char *text);

/** If @p error quotes such a character, which would look right, adds its name. */
void lookalike_explain(struct error *error);

#endif
