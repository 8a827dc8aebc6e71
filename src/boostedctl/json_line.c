#include "boostedctl/json_line.h"

#include <stdio.h>

void print_json_line(json_t *value)
{
    json_dumpf(value, stdout, JSON_COMPACT | JSON_REAL_PRECISION(12));
    putchar('\n');
}
