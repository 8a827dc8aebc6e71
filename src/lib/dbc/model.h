/* What DBC files define, for code that walks all of it. */
#ifndef LIB_DBC_MODEL_H
#define LIB_DBC_MODEL_H

#include "lib/dbc/dbc.h"

#define DBC_EXTENDED 0x80000000U
#define DBC_BUCKET_BITS 12
#define DBC_MAX_DECIMALS 18

struct dbc_label {
    uint64_t raw; /* in two's complement */
    const char *text;
};

struct dbc_range {
    uint64_t min;
    uint64_t max;
    const struct dbc_range *next;
};

/** A value is raw * factor + offset. Files give decimals, which a double cannot hold exactly. */
struct dbc_scale {
    double factor;
    double offset;
    bool is_exact; /* then the two are also these whole numbers over 10^decimals */
    uint8_t decimals;
    int64_t whole_factor;
    int64_t whole_offset;
};

struct dbc_signal {
    const char *name;
    const char *long_name; /* becomes the name once the file no longer refers to the short one */
    const char *unit;
    size_t name_length;
    size_t index;
    unsigned line;
    uint16_t first_bit; /* counted in the signal's own order, so that its bits are consecutive */
    uint8_t bits;
    bool is_big_endian;
    bool is_signed;
    bool is_float;
    bool is_multiplexer;
    struct dbc_scale scale;
    const struct dbc_range
        /* The multiplexer values that select this signal; NULL if it is always present. */
        *mux_values;
    const struct dbc_signal *multiplexer;
    const struct dbc_label *labels; /* sorted */
    size_t label_count;
    size_t longest_label;
};

struct dbc_message {
    uint32_t id; /* with DBC_EXTENDED */
    uint8_t len;
    const char *name;
    const char *sender; /* may be "" */
    size_t index;
    bool is_replaced;
    struct dbc_signal *signals;
    size_t signal_count;
    struct dbc_message *next;
    struct dbc_message *next_in_bucket;
};

struct dbc {
    struct dbc_message *first; /* in the order of the files */
    struct dbc_message *last;
    size_t message_count;
    size_t signal_count;
    struct dbc_block *blocks;
    struct dbc_message *buckets[1 << DBC_BUCKET_BITS];
};

/** Zeroed memory that lasts as long as @p dbc, or NULL. */
void *dbc_allocate(struct dbc *dbc, size_t size);

struct dbc_message *dbc_message_of(const struct dbc *dbc, uint32_t id);
void dbc_add_message(struct dbc *dbc, struct dbc_message *message);

#endif
