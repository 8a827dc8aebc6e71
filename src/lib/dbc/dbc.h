/* Names and values for any bus, from DBC files. docs/dbc.md says what is understood. */
#ifndef LIB_DBC_DBC_H
#define LIB_DBC_DBC_H

#include "boosted/frame.h"
#include "lib/support/error.h"

#define DBC_NUMBER_SIZE 32

struct dbc; /* one or more files */
struct dbc_message;

struct dbc_value {
    const char *name;  /* printable UTF-8, without quotes, backslashes or spaces */
    const char *unit;  /* any UTF-8; may be "" */
    const char *label; /* the value table's text, in any UTF-8, or NULL */
    double number;     /* scaled; a float signal may be infinite or NaN */
    size_t name_length;
    size_t index; /* of the signal, among those of every loaded file */
    uint64_t raw;
    bool is_exact; /* then the number is digits / 10^decimals, with the sign of number */
    uint8_t decimals;
    uint64_t digits;
};

struct dbc *dbc_new(struct error *error);
void dbc_free(struct dbc *dbc);

/** Warns of each bad line and keeps the rest. Of messages with one identifier, the last wins. */
bool dbc_load(struct dbc *dbc, const char *path, struct error *error);

/** Parses @p size bytes at @p text, and may change them. A terminator must follow them. */
bool dbc_parse(struct dbc *dbc, const char *path, char *text, size_t size, struct error *error);

/** NULL if no file names the frame, and for remote and error frames. */
const struct dbc_message *dbc_find(const struct dbc *dbc, const struct boosted_frame *frame);

/** The name has the same limits on its characters as dbc_value's. */
const char *dbc_message_name(const struct dbc_message *message);

/** Gives the next signal that this frame holds. Begin with *cursor at 0. False after the last. */
bool dbc_next_value(const struct dbc_message *message, const struct boosted_frame *frame,
                    size_t *cursor, struct dbc_value *value);

/** Writes the number in full, in under DBC_NUMBER_SIZE bytes, and returns where it ends. */
char *dbc_put_number(char *out, const struct dbc_value *value);

#endif
