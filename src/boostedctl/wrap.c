#include "boostedctl/wrap.h"

#include <stdio.h>
#include <string.h>

#define LINE_COLUMNS 80

int wrapped_length(const char *text, size_t length, int columns)
{
    const char *space = length > (size_t)columns ? memrchr(text, ' ', (size_t)columns) : NULL;

    return (int)(space ? (size_t)(space - text) : length);
}

void print_wrapped(const char *text, int indent)
{
    for (; *text != '\0'; text += *text == ' ') {
        const int length = wrapped_length(text, strlen(text), LINE_COLUMNS - indent);

        printf("%*s%.*s\n", indent, "", length, text);
        text += length;
    }
}
