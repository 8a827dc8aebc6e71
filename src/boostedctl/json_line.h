#ifndef BOOSTEDCTL_JSON_LINE_H
#define BOOSTEDCTL_JSON_LINE_H

#include <jansson.h>

/** Prints @p value on standard output as one line, as every --json does. */
void print_json_line(json_t *value);

#endif
