/*
 * Describes the members of a configuration struct. From this the daemon parses and range-checks
 * the settings file, -p and `boostedctl set`, and prints --help.
 */
#ifndef BOOSTED_SETTING_H
#define BOOSTED_SETTING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/** Each kind names the C type of its member. */
enum boosted_setting_kind {
    BOOSTED_SETTING_FLAG,    /* bool */
    BOOSTED_SETTING_NUMBER,  /* int32_t from min to max, in steps of 10^-decimals */
    BOOSTED_SETTING_SERIAL,  /* uint32_t, shown in hex; a max of 0 allows any value */
    BOOSTED_SETTING_CHOICE,  /* uint8_t, an index into choices */
    BOOSTED_SETTING_VERSION, /* uint8_t[3], written 2.5.1 */
    BOOSTED_SETTING_TEXT,    /* const char *, owned by the host; the default may be NULL */
    BOOSTED_SETTING_LIST /* struct boosted_list of one or more NUMBERs; the default may be empty */
};

#define BOOSTED_LIST_SIZE 15U

struct boosted_list {
    uint8_t count;
    int32_t items[BOOSTED_LIST_SIZE];
};

struct boosted_setting {
    const char *key;
    const char *help; /* a short phrase in lower case */
    enum boosted_setting_kind kind;
    size_t offset; /* of the member */
    int32_t min;
    int32_t max;
    uint8_t decimals;
    const char *const *choices; /* ends with NULL */
    /** TEXT only, optional. Returns NULL if @p text is good, else what would work. */
    const char *(*check)(const char *text);
    bool required;
    bool live; /* may change while the profile runs; not for TEXT */
};

struct boosted_schema {
    const struct boosted_setting *settings; /* ends with a NULL key */
    const void *defaults;                   /* the struct before any setting is applied */
    size_t size;                            /* of that struct */
};

#endif
