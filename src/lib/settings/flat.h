/*
 * A settings file and its includes, rewritten as one text that every libconfig reads alike.
 *
 * libconfig's versions differ over leading zeros, large numbers, commas and escapes, and all of
 * them end the process if an included file cannot be read. So the text is cut into words here, by
 * the rules of 1.5, and the library is left with the grammar. It never sees an @include, a comment
 * or a user's whole number: each of those numbers becomes a ticket for flat_number().
 */
#ifndef LIB_SETTINGS_FLAT_H
#define LIB_SETTINGS_FLAT_H

#include "lib/support/error.h"

struct flat;

/** What differs between one program's settings file and another's. */
struct file_rules {
    size_t limit_kb;
    bool may_wait; /* the file can be a pipe or a terminal; what it includes never can */
    bool may_include;
    const char *example; /* of good settings, for the message after a syntax error */
};

struct origin {
    const char *path;
    unsigned line;
};

struct flat *flat_read(const char *path, const struct file_rules *rules, struct error *error);
void flat_free(struct flat *flat);

const char *flat_text(const struct flat *flat);

/** The number as the user wrote it. */
const char *flat_number(const struct flat *flat, size_t ticket);

/** Where that line of the text came from. */
struct origin flat_origin(const struct flat *flat, unsigned line);

#endif
