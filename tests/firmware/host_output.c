#include "output.h"

#include <stdio.h>

void output_line(const char *line)
{
    puts(line);
}

void output_end(void)
{
    fflush(stdout);
}
